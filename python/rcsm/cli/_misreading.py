"""When a recording gives no packet: was its datatype, or its number of antennas, given wrongly?

The proof is that an excerpt gives packets when it is read in another way.
"""

import itertools
import math
import warnings
from collections.abc import Callable

from ..flowgraphs.receive import FileReception
from ..recordings.datasets import PIPE, RAW
from ..recordings.excerpts import Excerpt
from ..recordings.recording import Recording

SetUp = Callable[[Recording], FileReception]

_ANTENNAS = (1, 2, 3, 4, 5, 6, 8, 12, 16)
_MOST_TRIALS = 24


def find_misreading(recording: Recording, reception_of: SetUp) -> str | None:
    """A sentence that names the mistake, or None. `reception_of` sets up one trial."""
    excerpt = Excerpt(recording)
    given = excerpt.datatype, excerpt.num_channels
    antennas = [given[1]]
    if excerpt.interleaved:
        antennas = list(dict.fromkeys([given[1], *_ANTENNAS]))
    # One mistake is likelier than two.
    readings = sorted(
        itertools.product(excerpt.datatypes(), antennas),
        key=lambda reading: (reading[0] != given[0]) + (reading[1] != given[1]),
    )
    others = [] if recording.switch else [each for each in readings if each != given]
    # A wrong reading can be near enough to give packets, so the best is taken.
    scores = {each: _score(excerpt.read_as(*each), reception_of) for each in others[:_MOST_TRIALS]}
    best = max(scores, key=scores.__getitem__, default=None)
    raw = recording.datasets[0].layout in (RAW, PIPE)
    if best and scores[best][0]:
        names = ("--datatype", "--rx") if raw else ("core:datatype", "core:num_channels")
        changes = [
            f"{name} {str(value).removesuffix('_le' * raw)}"
            for name, value, before in zip(names, best, given, strict=True)
            if value != before
        ]
        cure = "run it again so" if raw else "correct the metadata"
        return f"The samples give packets with {' and '.join(changes)}; {cure}."
    doubt = excerpt.doubt()
    return doubt and f"{doubt}; {'check --datatype' if raw else 'correct the metadata'}."


def _score(trial: Recording, reception_of: SetUp) -> tuple[int, float]:
    """The packets that `trial` gives, and their SNR in dB."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            reception = reception_of(trial)
            reception.play(trial, math.inf, lambda: None)
        except ValueError:  # such as too few antennas for the detector
            return 0, 0.0
    return reception.counts()["packets"], (reception.log.means() or {}).get("snr_db", 0.0)
