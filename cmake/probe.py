"""Answers CMake's questions about the Python that runs this file."""

import importlib.util
import site
import sys
from pathlib import Path


def is_missing(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is None
    except ImportError:
        return True


def package_folder(prefix: Path) -> Path:
    """Where packages go, relative to `prefix`: a folder that this Python searches, if any is."""
    for folder in map(Path, [*site.getsitepackages(), site.getusersitepackages()]):
        if folder.parents[2] == prefix and folder.name.endswith("-packages"):
            return folder.relative_to(prefix)
    return Path(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")


def main(question: str, *arguments: str) -> None:
    if question == "missing":
        print(*filter(is_missing, arguments))
    elif question == "numpy-version":
        print(importlib.import_module("numpy").__version__)
    elif question == "package-folder":
        print(package_folder(Path(arguments[0])))


if __name__ == "__main__":
    main(*sys.argv[1:])
