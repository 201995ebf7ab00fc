"""The settings of the flat and multipath channels, for their blocks, commands and sweeps too."""

from dataclasses import dataclass, replace

from ..options import Option
from ._arguments import MAX_NUMBER
from .profiles import PROFILES


@dataclass(frozen=True)
class ChannelOption(Option):
    """An option with the `label` that reports and plots give it."""

    label: str = ""


K_FACTOR = ChannelOption("k_factor", float, 0.0, "Rician K-factor, not in dB", 0, label="K-factor")
NAKAGAMI_M = ChannelOption(
    "nakagami_m", float, 1.0, "Nakagami's m; 1 is Rayleigh fading", 0.5, 1000, label="Nakagami m"
)
MODEL = ChannelOption(
    "model",
    str,
    "fading",
    "every pair of antennas fades; only the diagonal is there, and fades; or nothing fades",
    choices=("fading", "diagonal", "awgn"),
)
# From Python these two may also be a complex number or a whole matrix.
RX_CORRELATION, TX_CORRELATION = (
    ChannelOption(
        f"{short}_correlation",
        float,
        0.0,
        f"correlation of neighbouring {end} antennas",
        -1,
        1,
        label=f"{end} correlation",
    )
    for short, end in (("rx", "receive"), ("tx", "transmit"))
)
DOPPLER = ChannelOption(
    "doppler", float, 0.0, "largest Doppler shift, in cycles a slot", 0, 0.5, label="Doppler"
)
ESTIMATION_ERROR = ChannelOption(
    "estimation_error",
    float,
    0.0,
    "power of the channel estimate's error, relative to the channel's",
    0,
    1e6,
    label="estimation error",
)
SLOTS_PER_CHANNEL = ChannelOption(
    "slots_per_channel",
    int,
    1,
    "slots that share one channel matrix",
    1,
    MAX_NUMBER,
    label="slots a matrix",
)

# These describe fading, so they cannot go with measured matrices.
FADING_OPTIONS = (K_FACTOR, RX_CORRELATION, TX_CORRELATION, DOPPLER, NAKAGAMI_M)
# These apply to fading and to a replay alike.
SHARED_OPTIONS = (SLOTS_PER_CHANNEL, ESTIMATION_ERROR)
FLAT_OPTIONS = (SLOTS_PER_CHANNEL, *FADING_OPTIONS, ESTIMATION_ERROR)

PROFILE = ChannelOption(
    "profile", str, "flat", "power delay profile", choices=tuple(PROFILES), label="profile"
)
DELAY_SPREAD = ChannelOption(
    "delay_spread",
    float,
    None,
    "RMS delay spread of a TDL profile, in seconds",
    0,
    label="delay spread",
)
DOPPLER_HZ = ChannelOption(
    "doppler_hz", float, 0.0, "largest Doppler shift, in hertz", 0, label="Doppler"
)
# For these two, None leaves the choice to the profile.
PATH_K_FACTOR = replace(K_FACTOR, default=None)
LOS_DOPPLER = ChannelOption(
    "los_doppler",
    float,
    None,
    "the direct path's Doppler shift, as a share of the largest",
    -1,
    1,
    label="direct path's Doppler",
)
MULTIPATH_OPTIONS = (
    PROFILE,
    DELAY_SPREAD,
    DOPPLER_HZ,
    PATH_K_FACTOR,
    LOS_DOPPLER,
    RX_CORRELATION,
    TX_CORRELATION,
)
