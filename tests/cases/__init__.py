"""Small files in the shapes of users' files. Every name and figure in them is invented."""

from pathlib import Path

CASES = Path(__file__).parent
