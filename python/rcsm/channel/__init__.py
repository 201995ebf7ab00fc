"""Flat and multipath fading, replay of measured channels, noise, and a radio's impairments."""

from ._correlation import correlation_root as correlation_root
from .impairments import Impairments
from .model import ChannelModel
from .multipath import MultipathChannel
from .propagation import noise_var_from_snr, propagate
from .readers.wideband import Paths
from .switch import AntennaSwitch

__all__ = [
    "AntennaSwitch",
    "ChannelModel",
    "Impairments",
    "MultipathChannel",
    "Paths",
    "noise_var_from_snr",
    "propagate",
]
