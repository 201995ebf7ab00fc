"""The usual schemes of index modulation and space-time coding, to set beside RCSM.

Each active symbol has mean energy 1, as in RCSM, so schemes differ in their total power `energy`.
"""

from .making import KINDS as KINDS
from .making import make
from .making import settings_of as settings_of
from .space_time import alamouti, stbc_sm
from .spatial import gsm, gssk, qsm, sm, ssk, vblast

__all__ = [
    "alamouti",
    "gsm",
    "gssk",
    "make",
    "qsm",
    "sm",
    "ssk",
    "stbc_sm",
    "vblast",
]
