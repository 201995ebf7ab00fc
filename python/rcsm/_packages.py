"""How to add a Python package to this install."""

import importlib
import shlex
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

_NOT_IN_DEBIAN = ("scikit-rf", "raptorq")
_DEBIAN_NAMES = {"pyzmq": "zmq"}
_NOT_IN_CONDA = ("raptorq",)


def install_command(package: str) -> str:
    """The command that installs `package` for this Python, and keeps GNU Radio's NumPy."""
    if (Path(sys.prefix) / "conda-meta").is_dir() and package not in _NOT_IN_CONDA:
        return f"conda install -c conda-forge {package}"
    pip = f"{shlex.quote(sys.executable)} -m pip install"
    if sys.prefix == "/usr":
        if package not in _NOT_IN_DEBIAN:
            return f"sudo apt install python3-{_DEBIAN_NAMES.get(package, package)}"
        pip += " --user --break-system-packages"  # else Debian's pip refuses
    return f"{pip} {package} numpy=={np.__version__}"


def import_extra(module: str, package: str, purpose: str) -> ModuleType:
    """The module of an optional package, or an ImportError with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package} ({error}); install it with: {install_command(package)}"
        ) from None
