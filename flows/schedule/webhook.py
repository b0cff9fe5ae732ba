"""Telling a webhook how a quarter stands."""

import os
from dataclasses import asdict
from urllib.parse import urlsplit

from creditesg.common.errors import InputError
from creditesg.inputs.remote.addresses import Address
from creditesg.inputs.remote.http import Client
from flows.runs.notice import Notice
from flows.terminal import say

# Chat services put the secret in the address itself, so all of it comes from the environment.
WEBHOOK_VARIABLE = "CREDITESG_WEBHOOK_URL"
_WEBHOOK_SECONDS = 15
_WEBHOOK_RETRIES = 3


def send(notice: Notice) -> bool:
    """To the terminal and any webhook. False if the webhook could not be reached."""
    say(f"\n{notice.headline}")
    say(f"Report: {notice.report}" if notice.report else notice.error)
    try:
        if address := webhook():
            message = {"text": f"creditesg {notice.headline}", **asdict(notice)}
            Client(_WEBHOOK_SECONDS, _WEBHOOK_RETRIES, say).post(address, message)
    except InputError as error:
        say(f"warning: the webhook was not told. {error}")
        return False
    return True


def webhook() -> Address | None:
    if not (url := os.environ.get(WEBHOOK_VARIABLE, "").strip()):
        return None
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise InputError(f"{WEBHOOK_VARIABLE} is not an https:// address. Correct or unset it.")
    secrets = (url, parts.path.strip("/"), parts.query, parts.password or "")
    return Address(WEBHOOK_VARIABLE, url, tuple(filter(None, secrets)))
