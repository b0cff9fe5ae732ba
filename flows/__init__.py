"""The Prefect flows, the wiring of their steps, and the commands that start them."""

import os

from creditesg.common.packages import require_our_packages

require_our_packages()

# Prefect reads these when it is imported. Nothing may call out unless the user asks for it.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
os.environ.update({name: os.environ.get(name, value) for name, value in NO_TELEMETRY.items()})
