"""Packets to samples and back: the packet code, the modem and a waveform put together."""

from .arrays import Packet, Reception, receive, symbol_energy, transmit, transmit_chains
from .receiver import Receiver
from .transmitter import Transmitter

__all__ = [
    "Packet",
    "Receiver",
    "Reception",
    "Transmitter",
    "receive",
    "symbol_energy",
    "transmit",
    "transmit_chains",
]
