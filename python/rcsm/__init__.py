"""Repetition-coded generalized spatial modulation (RCSM) for GNU Radio.

The library needs only NumPy. Blocks, such as `rcsm.mapper`, import GNU Radio on first use.
"""

import importlib
import os
from typing import Any

__version__ = "0.3.0"

__all__ = [
    "MatrixScheme",
    "Scheme",
    "demodulate",
    "detect_indices",
    "instruction_set",
    "instruction_sets",
    "modulate",
    "use_instruction_set",
]

# Every name is loaded on first use. That keeps SciPy, Matplotlib and h5py out of a flowgraph's
# start-up, and lets the command take its signals before anything slow has begun.
_MODULES = ("channel", "files", "schemes", "study", "theory")
_NAMES_BY_MODULE = {
    "._native": ("instruction_set", "instruction_sets", "use_instruction_set"),
    ".modem.scheme": ("Scheme",),
    ".modem.matrix_scheme": ("MatrixScheme",),
    ".modem.modulation": ("modulate",),
    ".modem.detection": ("demodulate", "detect_indices"),
    ".fec": ("LdpcCode",),
    ".channel": ("AntennaSwitch", "ChannelModel", "Impairments", "MultipathChannel"),
    ".channel.readers.load": ("load_channels", "load_wideband"),
    ".theory": ("best_codebook", "mutual_information"),
    ".link": ("receive", "symbol_energy", "transmit", "transmit_chains"),
    ".study": ("sweep",),
    ".study.advising": ("advise",),
}


def _block_names() -> list[str]:
    """Each public module blocks/<name>.py defines the block <name>."""
    files = os.listdir(f"{__path__[0]}/blocks")  # noqa: PTH208  # pathlib is slow to import
    return [file[:-3] for file in files if file.endswith(".py") and not file.startswith("_")]


def _homes() -> dict[str, str]:
    homes = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
    return homes | {name: f".blocks.{name}" for name in _block_names()}


def __getattr__(name: str) -> Any:
    if name in (*_MODULES, "_companion"):
        return importlib.import_module(f".{name}", __name__)
    if name not in (homes := _homes()):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(homes[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*_MODULES, *_homes()})
