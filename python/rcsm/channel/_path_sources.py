"""Where delays and gains come from: a profile that fades, or a measurement."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from .._arrays import Doubles, Samples
from . import _doppler
from ._arguments import real_array
from ._correlation import Correlation, correlate
from ._sources import direct_path
from .options import DELAY_SPREAD, LOS_DOPPLER, PATH_K_FACTOR, PROFILE
from .profiles import PROFILES, Profile
from .readers.wideband import Paths
from .scaling import Scale, scale_of_paths

# Gains are drawn at knots, and are linear between them. That is right to (2π / 64)² / 8: -58 dB.
KNOTS_PER_CYCLE = 64
MAX_PATHS = 1024


class PathSource(Protocol):
    """The paths of each draw. `delays` is (snapshots, paths) in seconds, and repeats."""

    delays: Doubles

    def gains(self, seed: int, number: int, first: int, count: int) -> Samples:
        """(count, paths, N, L), from knot `first` of the draw that has this seed and number."""


def _own_profile(delays: object, powers_db: object) -> Profile:
    if delays is None:
        raise ValueError("powers_db needs delays, in seconds, one for each path")
    seconds = np.atleast_1d(real_array("delays", delays))
    if seconds.ndim != 1 or not 1 <= len(seconds) <= MAX_PATHS or seconds.min() < 0:
        raise ValueError(f"delays must be 1 to {MAX_PATHS} times of 0 s or more, not {seconds}")
    if powers_db is None:
        raise ValueError(f"delays needs powers_db, one for each of its {len(seconds)} paths")
    decibels = np.atleast_1d(real_array("powers_db", powers_db))
    if decibels.shape != seconds.shape:
        raise ValueError(
            f"powers_db must have a value for each of the {len(seconds)} delays, not {decibels}"
        )
    powers = 10 ** ((decibels - decibels.max()) / 10)
    return Profile(seconds, powers / powers.sum())


def _profile(settings: Mapping[str, Any]) -> Profile:
    """The profile that the settings name or give, with its delays in seconds."""
    name, spread = PROFILE.check(settings["profile"]), DELAY_SPREAD.check(settings["delay_spread"])
    profile, called = PROFILES[name], f"profile {name!r}"
    if settings["delays"] is not None or settings["powers_db"] is not None:
        if name != PROFILE.default:
            raise ValueError(f"give either {called} or your own delays and powers_db, not both")
        profile, called = _own_profile(settings["delays"], settings["powers_db"]), "your profile"
    if not profile.scalable:
        if spread:
            raise ValueError(
                f"delay_spread = {spread:g} has no effect, as {called} has fixed delays; leave it "
                "out, or use one of the profiles tdl-a to tdl-e"
            )
        return profile
    if spread is None:
        raise ValueError(f"{called} needs delay_spread, in seconds, such as 100e-9")
    return profile._replace(delays=profile.delays * spread)


class FadingPaths:
    """Paths that fade independently, each as the flat model does, and a direct path."""

    def __init__(self, shape: tuple[int, int], settings: Mapping[str, Any]) -> None:
        profile = _profile(settings)
        k_factor = PATH_K_FACTOR.check(settings["k_factor"])
        k_factor = profile.k_factor if k_factor is None else k_factor
        shift = LOS_DOPPLER.check(settings["los_doppler"])
        self._turn = (profile.los_doppler if shift is None else shift) / KNOTS_PER_CYCLE
        self._direct = direct_path(shape, k_factor, settings["line_of_sight"])
        self._correlations = (
            Correlation("rx_correlation", settings["rx_correlation"], shape[0]),
            Correlation("tx_correlation", settings["tx_correlation"], shape[1]),
        )
        self._shape = shape
        self._scales = np.sqrt(profile.powers / ((k_factor + 1) * shape[0])).astype(np.float32)
        self.delays = profile.delays[np.newaxis]

    def gains(self, seed: int, number: int, first: int, count: int) -> Samples:
        paths, entries = len(self._scales), self._shape[0] * self._shape[1]
        white = _doppler.fade(seed, first, count, paths * entries, 1 / KNOTS_PER_CYCLE, 1, 1)
        gains = correlate(white.reshape(-1, *self._shape), *self._correlations, 1)
        gains = gains.reshape(count, paths, *self._shape) * self._scales[:, None, None]
        if self._direct is not None:
            turns = np.exp(2j * np.pi * (self._turn * np.arange(first, first + count) % 1))
            gains[:, self.delays.argmin()] += turns[:, None, None] * self._direct
        return gains


def _without_padding(paths: Paths) -> Paths:
    used = paths.gains.any(axis=(0, 2, 3))
    if used.sum() > MAX_PATHS:
        raise ValueError(
            f"the channel has {used.sum():,} paths, and the limit is {MAX_PATHS:,}; keep fewer "
            f"taps or tones, as with the axes snapshot,tap[0:{MAX_PATHS}],rx,tx"
        )
    return Paths(paths.gains[:, used], paths.delays[:, used], paths.bandwidth)


class ReplayedPaths:
    """Measured snapshots, one for each draw, in order and over and over."""

    def __init__(self, paths: Paths, sample_rate: float, normalise: bool) -> None:
        if paths.delays.shape[1] > MAX_PATHS:
            paths = _without_padding(paths)
        self.delays = paths.delays
        scale = scale_of_paths(paths, sample_rate) if normalise else Scale()
        with np.errstate(over="ignore"):
            self._gains = scale.apply(paths.gains)
        if not (np.isfinite(self._gains).all() and self._gains.any()):
            raise ValueError("the gains do not fit in single precision; use normalise=True")

    def gains(self, seed: int, number: int, first: int, count: int) -> Samples:
        return self._gains[[number % len(self._gains)] * count]
