"""Nakagami-m fading, made from Rayleigh fading by changing each magnitude."""

import functools

import numpy as np

from .._arrays import Floats
from ._arguments import Matrices

# The natural logarithms of Rayleigh's relative power that the table spans: beyond them lie shares
# of 1e-14 and 2e-24. Between the nodes a straight line is right to 1e-6.
_LOWEST, _HIGHEST, _NODES = -32.0, 4.0, 8192


@functools.lru_cache(maxsize=16)
def _log_gains(m: float) -> Floats:
    """ln of the factor that takes a Rayleigh magnitude to Nakagami's of the same quantile."""
    # Imported here to keep SciPy out of a flowgraph's start-up.
    from scipy.special import gammainccinv, gammaincinv

    power = np.exp(np.linspace(_LOWEST, _HIGHEST, _NODES))
    gamma = np.where(power < 1, gammaincinv(m, -np.expm1(-power)), gammainccinv(m, np.exp(-power)))
    return (np.log(gamma / m / power) / 2).astype(np.float32)


class Nakagami:
    """Entries of mean `power` whose |h|² has the gamma distribution of shape `m`.

    Each keeps its phase and its quantile, so Doppler and correlation carry over.
    """

    def __init__(self, m: float, power: float) -> None:
        self._table, self._power = _log_gains(m), power
        self._slopes = np.diff(self._table, append=self._table[-1])

    def from_rayleigh(self, h: Matrices) -> Matrices:
        """Changes `h` in place."""
        relative = (h.real.astype(float) ** 2 + h.imag.astype(float) ** 2) / self._power
        with np.errstate(divide="ignore"):
            place = (np.log(relative) - _LOWEST) * ((_NODES - 1) / (_HIGHEST - _LOWEST))
        place = place.clip(0, _NODES - 1)
        node = place.astype(np.intp)
        h *= np.exp(self._table[node] + (place - node) * self._slopes[node]).astype(np.float32)
        return h
