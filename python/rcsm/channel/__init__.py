"""Fading models, replay of measured matrices, and propagation with noise."""

from .model import ChannelModel
from .propagation import noise_var_from_snr, propagate

__all__ = ["ChannelModel", "noise_var_from_snr", "propagate"]
