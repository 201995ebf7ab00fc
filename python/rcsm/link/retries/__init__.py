"""Second tries at a burst that serve every waveform. Each gives None without its evidence.

Some filter the samples and estimate the burst anew. The others work on what the detector's own
decisions leave over. A cost is the time that one takes, with its decoding, in first attempts.
"""

import functools

from ...waveforms.waveform import Retry, Waveform
from .front_end import equalised, with_balanced_iq
from .tones import without_tones
from .transmit_image import without_transmit_image
from .weighting import weighted

_BEFORE = (3, without_tones), (3, with_balanced_iq), (3, equalised), (4, without_transmit_image)


@functools.lru_cache(maxsize=32)
def retries_for(waveform: Waveform) -> tuple[Retry, ...]:
    """All the retries in their order: the radio's faults, the waveform's own, and the weights."""
    first = (Retry(cost, functools.partial(retry, waveform)) for cost, retry in _BEFORE)
    return (*first, *waveform.retries, Retry(3, weighted))
