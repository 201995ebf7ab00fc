"""The S-parameters that network analysers save, which scikit-rf reads."""

import io
import re
from pathlib import Path

from ...._packages import import_extra
from ..array import Reading, StoredArray, in_memory
from ..axes import OPTION

_SUFFIX = re.compile(r"\.(?:[syzgh]\d+p|ts)", re.IGNORECASE)
_OPTION_LINE = re.compile(
    r"^\s*(?:\[version\]|#(?=.*hz\b)(?:\s*\b(?:[kmg]?hz|[syzgh]|ri|ma|db|r\s+[\d.]+)){2,}\s*(?:!|$))",
    re.IGNORECASE | re.MULTILINE,
)


def is_touchstone(text: str, path: Path) -> bool:
    """Whether the name or the option line, such as "# GHz S RI R 50", says so."""
    return bool(_SUFFIX.fullmatch(path.suffix) or _OPTION_LINE.search(text[:20_000]))


def _ports_of(text: str) -> int:
    """The ports of a renamed file. A frequency's first line alone has an odd count of numbers."""
    lines = [line.partition("!")[0].split() for line in text[:200_000].splitlines()]
    counts = [len(line) for line in lines if line and line[0][0] not in "#["]
    second = next((at for at, count in enumerate(counts) if at and count % 2), len(counts))
    return max(round((sum(counts[:second]) // 2) ** 0.5), 1)


def _readings(ports: int) -> list[Reading]:
    if ports == 2:
        notice = (
            "port 1 is taken to transmit and port 2 to receive (S21); "
            f"for the other way, set {OPTION} to 'tone,rx[0],tx[1]'"
        )
        return [Reading("tone,rx[1],tx[0]", notice)]
    half = ports // 2
    return [
        Reading(f"tone,rx[{half}:{ports}],tx[0:{half}]", f"ports 1 to {half} transmit"),
        Reading(f"tone,rx[0:{half}],tx[{half}:{ports}]", f"ports {half + 1} to {ports} transmit"),
        Reading("tone,rx[1::2],tx[0::2]", "the odd ports transmit"),
        Reading("tone,rx,tx", "every port with every other, reflections included"),
    ]


def touchstone_arrays(text: str, path: Path) -> list[StoredArray]:
    """S (frequencies, ports, ports), and the frequencies."""
    module = import_extra("skrf.io.touchstone", "scikit-rf", f"reading Touchstone ({path})")
    stream = io.StringIO(text)
    # scikit-rf counts the ports by the name. Its Network class is avoided, since that unpickles.
    stream.name = path.name if _SUFFIX.fullmatch(path.suffix) else f"h.s{_ports_of(text)}p"
    try:
        frequencies, s = module.Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # it raises whatever a damaged line happens to cause
        raise ValueError(
            f"this Touchstone file is damaged or cut off, or has another number of ports than "
            f"its name says: {error}"
        ) from None
    return [in_memory("S", s, _readings(s.shape[-1])), in_memory("frequencies_hz", frequencies)]
