"""Commands that a message offers for pasting into a shell."""

import re
import shlex
import sys


def command_line(*words: str) -> str:
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """cmd and PowerShell share only double quotes, and each expands something inside them."""
    if re.fullmatch(r"[\w:\\/.+=-]+", word):
        return word
    if re.search(r'["$`%]', word):
        # PowerShell's literal string. cmd has none, and refuses this rather than expanding it.
        return "'{}'".format(re.sub("(['\u2018\u2019])", r"\1\1", word))
    return f'"{word}"'
