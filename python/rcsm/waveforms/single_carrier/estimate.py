"""A burst's measurement as the slots and the channel that a detector takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Samples
from ..findings import Findings
from ..waveform import Burst, Estimate, Evidence
from .channel_estimate import ChannelEstimate, estimate_channel, estimate_channels
from .header import encode_header
from .layout import MAX_DRIFT, SingleCarrierLayout
from .preamble import PreambleFit
from .sync import SyncState

# With so much SNR above 3 dB for each bit of a symbol, no fault has done a packet any harm.
AMPLE_MARGIN_DB = 12
# With two or more receive antennas, fading leaves a transmit antenna this far below the best in
# under one burst of 1,000.
FAINT_ANTENNA = 1 / 200
_EVEN_DB = 18  # receive antennas that differ by less are all alive


@dataclass(slots=True)
class SingleCarrierEstimate(Estimate):
    """With what the diagnosis and the retries go by."""

    layout: SingleCarrierLayout
    fit: PreambleFit
    measured: ChannelEstimate

    @property
    def header(self) -> Samples:
        """The header's symbols."""
        return encode_header(self.burst.preamble.header)

    def evidence(self) -> Evidence | None:
        """The pilots and the tracking blocks."""
        if self.fit.sync.beams is not None:
            return None
        errors = self.measured.residual.T * self.measured.gains.astype(np.float32)
        return Evidence(self.layout.training_vectors()[None], errors[None])

    def at(self, fit: PreambleFit, **findings: float) -> "SingleCarrierEstimate":
        """The same burst, estimated by another fit, which corrects the faults `findings`."""
        measured = estimate_channel(fit, self.layout)
        return _estimate(self.layout, self.burst, fit, measured, self.findings | findings)


def margin_db(measured: ChannelEstimate, layout: SingleCarrierLayout) -> float:
    """The SNR above 3 dB for each bit of a symbol."""
    return measured.snr_db - 3 * layout.scheme.bits_per_symbol


def _estimate(
    layout: SingleCarrierLayout,
    burst: Burst,
    fit: PreambleFit,
    measured: ChannelEstimate,
    findings: Findings,
) -> SingleCarrierEstimate:
    if nulled := fit.sync.beams is not None:
        measured = measured.whitened(layout)
    powers = measured.power_db.tolist()
    unusual = (
        nulled
        or measured.misaligned
        or abs(measured.drift) - 4 * measured.drift_error > MAX_DRIFT
        or measured.weakest_antenna < FAINT_ANTENNA
        or max(powers) - min(powers) > _EVEN_DB
        or (margin_db(measured, layout) < AMPLE_MARGIN_DB and measured.excess() > 2)
    )
    y = measured.vectors.reshape(layout.slots, layout.scheme.slot_length, -1)
    h = measured.scaled_channel[None]
    shared = burst, y, h, h, measured.metadata(), findings, not unusual
    return SingleCarrierEstimate(*shared, layout, fit, measured)


def _fit_of(burst: Burst) -> PreambleFit:
    """The preamble's fit, on all the samples of `burst`."""
    fit = burst.preamble.sync
    return PreambleFit(SyncState(burst.samples, *fit.sync[1:]), *fit[1:])


def estimate_all(
    layout: SingleCarrierLayout, bursts: Sequence[Burst]
) -> list[SingleCarrierEstimate]:
    """The first estimate of each of `bursts`."""
    fits = [_fit_of(burst) for burst in bursts]
    each = zip(bursts, fits, estimate_channels(fits, layout), strict=True)
    return [_estimate(layout, burst, fit, measured, {}) for burst, fit, measured in each]
