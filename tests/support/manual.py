"""The pages of the manual. Run as a program, it executes one page's examples in order."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def fenced(page):
    """(language, text) of each block of code."""
    return _FENCE.findall(page.read_text())


def runnable(page):
    """`console` is for commands that need hardware, root or minutes, and is not run."""
    return [(language, text) for language, text in fenced(page) if language in ("python", "sh")]


def prose(page):
    return _FENCE.sub("", page.read_text())


if __name__ == "__main__":
    names = {"__name__": "__main__"}
    for language, text in runnable(Path(sys.argv[1])):
        if language == "python":
            exec(compile(text, sys.argv[1], "exec"), names)
        else:
            subprocess.run(["bash", "-euo", "pipefail", "-c", text], check=True)
