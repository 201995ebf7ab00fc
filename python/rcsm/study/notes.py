"""What a reader must know before comparing a sweep's curves. Tables and plots both say it."""

import math

from .points import Points, grouped, values_of
from .settings import trial_of
from .trial import Row

# Codes of one nominal rate differ by less, for their tails.
_SAME = 1.01


def _spread(points: Points, column: str, along: str) -> tuple[float, float] | None:
    """The least and the most of a column, if it differs between curves at any one place."""
    places = [[point[column] for point in own] for own in grouped(points, [along]).values()]
    if all(max(values) < _SAME * min(values) for values in places):
        return None
    return min(map(min, places)), max(map(max, places))


def notes_on(settings: Row, points: Points, x_axis: str = "snr_db") -> list[str]:
    """A sentence on each way in which curves along `x_axis` are not what they may seem."""
    along, notes = "snr_db" if x_axis == "ebn0_db" else x_axis, []
    per_symbol = "snr_of" not in settings and x_axis != "ebn0_db"
    if per_symbol and (power := _spread(points, "power", along)):
        notes.append(
            f"the curves differ in total power by up to {10 * math.log10(power[1] / power[0]):.1f} "
            'dB at one SNR, which is that of one active symbol; --snr-of total (snr_of="total") '
            "gives them equal power"
        )
    if rate := _spread(points, "rate", along):
        unit = trial_of(settings).rate_unit
        notes.append(f"the curves differ in rate, from {rate[0]:.3g} to {rate[1]:.3g} {unit}")
    for (name,), own in grouped(points, ["detector"]).items():
        if steps := [step for step in values_of(own, "symbol_step") if step != "detector"]:
            notes.append(
                f"detector {name} picks only the antennas; the symbol step is ours, with equalizer "
                f"{' and '.join(steps)}"
            )
    return notes
