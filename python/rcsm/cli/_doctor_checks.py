"""What `rcsm doctor` looks at, and the cure for each fault."""

import importlib.metadata
import importlib.util
import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._packages import install_command

PACKAGE = Path(__file__).parents[1]
SITE = PACKAGE.parents[1]

_TIMEOUT = 60
_PIP = f"{shlex.quote(sys.executable)} -m pip"
_GNURADIO = "sudo apt install gnuradio, or conda install -c conda-forge gnuradio"
# What Companion itself tries as it starts, less the display.
_GTK = (
    "import gi; gi.require_version('Gtk', '3.0'); gi.require_version('PangoCairo', '1.0'); "
    "gi.require_foreign('cairo', 'Context')"
)
_REBUILD = "build and install gr-rcsm again, for this Python and its NumPy"
_USES = {
    "scipy": "confidence intervals and theory",
    "matplotlib": "plots",
    "tqdm": "the commands",
    "h5py": "MATLAB v7.3, HDF5 and NetCDF-4 files",
    "zmq": "rcsm air and its radios",
}
_PACKAGE_NAMES = {"zmq": "pyzmq"}
_OLDEST_GNURADIO = (3, 10, 5)
# The module, its package and its use.
_EXTRAS = (
    ("skrf", "scikit-rf", "Touchstone files"),
    ("openpyxl", "openpyxl", "spreadsheets"),
    ("distributed", "distributed", "sweeps on a cluster"),
    ("raptorq", "raptorq", "repair packets"),
)
_NEEDED_FOR_A_LINK = ("scipy", "tqdm")


@dataclass(frozen=True)
class Finding:
    """`status` is ok, absent (an extra), warning (a feature is unavailable) or FAULT."""

    topic: str
    text: str
    status: str = "ok"
    cure: str = ""


class _ProbeError(Exception):
    pass


def _last_line(command: Sequence[str], environment: dict[str, str]) -> str:
    try:
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=_TIMEOUT, cwd="/"
        )
    except subprocess.TimeoutExpired:
        raise _ProbeError(f"no answer in {_TIMEOUT} s") from None
    except OSError as error:
        raise _ProbeError(str(error)) from None
    if done.returncode < 0:
        raise _ProbeError(f"crashed with signal {-done.returncode}")
    last = (done.stderr if done.returncode else done.stdout).strip().rpartition("\n")[2]
    if done.returncode:
        raise _ProbeError(last)
    return last


def _probe(*arguments: str) -> Any:
    command = [sys.executable, "-m", f"{__package__}._doctor_probes", *arguments]
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return json.loads(_last_line(command, {**os.environ, "PYTHONPATH": path}))


def _tried(topic: str, probe: str, cure: str) -> Finding:
    try:
        return Finding(topic, _probe(probe))
    except _ProbeError as error:
        return Finding(topic, str(error), "FAULT", cure)


def _companions_python() -> list[str] | None:
    """The interpreter that the first line of grcc names."""
    grcc = shutil.which("grcc")
    if grcc is None:
        return None
    with Path(grcc).open("rb") as file:
        line = os.fsdecode(file.readline(4096))
    return line[2:].split() if line.startswith("#!") and "python" in line else None


def _gnuradio_site() -> Path | None:
    spec = importlib.util.find_spec("gnuradio.gr")
    return Path(spec.origin).parents[2] if spec and spec.origin else None


def _without_gnuradio() -> Finding:
    text = "this Python has none, so the blocks, link, transmit and receive cannot work"
    cure = f"install GNU Radio 3.10.5 or later ({_GNURADIO}), then gr-rcsm on its Python"
    if python := _companions_python():
        cure = (
            f"GNU Radio belongs to {python[-1]}. Install gr-rcsm in an environment made by: "
            f"{shlex.join(python)} -m venv --system-site-packages FOLDER"
        )
    return Finding("GNU Radio", text, "FAULT", cure)


def require_gnuradio() -> None:
    """Raise ImportError, with the cure, unless this Python has GNU Radio."""
    if _gnuradio_site() is None:
        raise ImportError(f"this Python has no GNU Radio. To fix: {_without_gnuradio().cure}")


def check_numpy(gnuradio_site: Path | None) -> Finding:
    """GNU Radio was built against the NumPy that is installed beside it."""
    text = f"{np.__version__} in {Path(np.__file__).parents[1]}"
    beside = importlib.metadata.distributions(name="numpy", path=[str(gnuradio_site)])
    theirs = next((found.version for found in beside), None) if gnuradio_site else None
    if theirs and theirs.split(".")[0] != np.__version__.split(".")[0]:
        text += f", but GNU Radio was built against {theirs}"
        return Finding("NumPy", text, "FAULT", f"{_PIP} install numpy=={theirs}")
    if np.lib.NumpyVersion(np.__version__) < "1.24.0":
        return Finding("NumPy", f"{text} is too old", "FAULT", "use NumPy 1.24 or later")
    return Finding("NumPy", text)


def check_gnuradio(version: str, site: Path) -> Finding:
    """A build from git names its commit, and a distribution may add to the number."""
    match = re.match(r"v?(\d+)\.(\d+)\.(\d+)", version)
    numbers = tuple(map(int, match.groups())) if match else None
    if numbers and numbers < _OLDEST_GNURADIO:
        cure = "use 3.10.5 or later: that of Debian 12, Ubuntu 24.04 or conda-forge"
        return Finding("GNU Radio", f"{version} in {site} is too old", "FAULT", cure)
    if not numbers or numbers[:2] != _OLDEST_GNURADIO[:2]:
        return Finding("GNU Radio", f"{version} is untried", "warning", "use 3.10")
    return Finding("GNU Radio", f"{version} in {site}")


def check_packages() -> Iterator[Finding]:
    try:
        faults = _probe("packages", *_USES)
    except _ProbeError as error:
        yield Finding("Packages", str(error), "FAULT", f"reinstall {', '.join(_USES)}")
        return
    for name, why in faults.items():
        status = "FAULT" if name in _NEEDED_FOR_A_LINK else "warning"
        package = _PACKAGE_NAMES.get(name, name)
        yield Finding(package, f"{why}; needed for {_USES[name]}", status, install_command(package))
    if not faults:
        yield Finding("Packages", ", ".join(_USES))


def check_extras() -> Iterator[Finding]:
    present = [package for module, package, _ in _EXTRAS if importlib.util.find_spec(module)]
    if present:
        yield Finding("Extras", ", ".join(present))
    for _, package, use in _EXTRAS:
        if package not in present:
            yield Finding("Extras", f"{package}, for {use}", "absent", install_command(package))


def companion_folders() -> dict[str, str]:
    """What each environment variable must begin with, for Companion to find this install."""
    packages = [str(SITE)]
    if sys.prefix != sys.base_prefix:  # our dependencies are in the virtual environment
        packages.append(sysconfig.get_path("purelib"))
    return {
        "GRC_BLOCKS_PATH": str(PACKAGE / "grc"),
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(packages)),
    }


def check_gtk(python: Sequence[str]) -> Finding | None:
    """The fault if Companion's window could not open on this interpreter. grcc needs no GTK."""
    try:
        _last_line([*python, "-c", _GTK], dict(os.environ))
    except _ProbeError as error:
        cure = (
            "sudo apt install gir1.2-gtk-3.0 python3-gi-cairo librsvg2-common, or conda install "
            "-c conda-forge gnuradio-grc"
        )
        return Finding("Companion", f"cannot open without GTK 3 ({error})", "FAULT", cure)
    return None


def check_companion(block_folders: Sequence[str], command: str) -> Finding:
    """Companion needs the block definitions, and its own Python must import this package."""
    cure = (
        f"start it with `{command} companion`, or first run this in its terminal: "
        f'eval "$({command} doctor --env)"'
    )
    ours = {path.name: path.read_bytes() for path in (PACKAGE / "grc").glob("*.block.yml")}
    if not ours:
        return Finding("Companion", f"{PACKAGE / 'grc'} has no blocks", "FAULT", _REBUILD)
    # Of two definitions of one block, the later folder's wins.
    found = {
        path.name: path
        for folder in block_folders
        for path in sorted(Path(folder).rglob("rcsm_*.block.yml"))
    }
    if absent := ours.keys() - found.keys():
        text = f"does not find {len(absent)} of the {len(ours)} RCSM blocks"
        return Finding("Companion", text, "FAULT", cure)
    for name, content in ours.items():
        if found[name].read_bytes() != content:
            text = f"uses {found[name]}, which is from another version of gr-rcsm"
            return Finding("Companion", text, "FAULT", "remove that install (make uninstall)")
    python = _companions_python() or [sys.executable]
    try:
        code = "from gnuradio import rcsm; print(rcsm.__version__)"
        version = _last_line([*python, "-c", code], dict(os.environ))
    except _ProbeError as error:
        return Finding("Companion", f"runs on {python[-1]}, where: {error}", "FAULT", cure)
    if version != __version__:
        return Finding("Companion", f"imports gr-rcsm {version} instead", "FAULT", cure)
    return check_gtk(python) or Finding("Companion", f"finds all {len(ours)} RCSM blocks")


def findings(command: str) -> Iterator[Finding]:
    """Every check, in the order in which faults should be fixed. `command` runs this install."""
    yield Finding("gr-rcsm", f"{__version__} in {PACKAGE}")
    yield Finding("Examples", str((PACKAGE / "examples").resolve()))
    yield Finding("Python", f"{platform.python_version()} at {sys.executable}")
    site = _gnuradio_site()
    numpy = check_numpy(site)
    yield numpy
    yield from check_packages()
    yield from check_extras()
    yield _tried("Kernels", "kernels", numpy.cure or _REBUILD)
    if site is None:
        yield _without_gnuradio()
        return
    try:
        gnuradio = _probe("gnuradio")
    except _ProbeError as error:
        yield Finding("GNU Radio", str(error), "FAULT", numpy.cure or "reinstall GNU Radio 3.10")
        return
    yield check_gnuradio(gnuradio["version"], site)
    if gnuradio["block_folders"] is None:
        yield Finding("Companion", "not installed", "absent", _GNURADIO)
    else:
        yield check_companion(gnuradio["block_folders"], command)
    yield _tried("Loopback", "loopback", numpy.cure or f"fix what is above, or {_REBUILD}")
