"""Prints the Python packages that pyproject.toml asks for, one a line: to `run`, or to `test`."""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    from pip._vendor import tomli as tomllib

settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
packages = settings["project"]["dependencies"]
if sys.argv[1] == "test":
    packages += settings["project"]["optional-dependencies"]["cluster"]
    packages += settings["dependency-groups"]["checks"]
print("\n".join(packages))
