"""The `creditesg` command, which also works where a user's own modules hide ours."""

import sys

from creditesg.common.packages import prefer_our_packages


def main() -> int:
    prefer_our_packages()
    from flows.cli.main import main as command

    return command()


if __name__ == "__main__":
    sys.exit(main())
