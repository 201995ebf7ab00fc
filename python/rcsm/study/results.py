"""What a sweep found, and its JSON form. docs/sweeps.md gives the format."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from .._checks import one_of, real_number, whole_number
from .._text import read_text
from ..intervals import Mean, Tally
from . import quantities
from .effort import Effort
from .notes import notes_on
from .own_channels import Measured
from .points import crossings, named_entries, setting_columns
from .schemes import SchemeMaker
from .settings import trial_of
from .tables import html_table, text_table
from .trial import CONFIDENCE, Counts
from .trials.registry import DEFAULT_TRIAL, TRIALS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = "gr-rcsm sweep"
FILE_NAME = "results.json"
_TEXT_KEYS = ("label", "name", "channel", "detector", "scheme", "code")
# These follow from a point's settings. They come after its results, so that the columns of earlier
# releases keep their places; those did not store them all.
_DERIVED = ("rate", "power", "index_bits", "symbol_snr_db")


class SweepResult:
    """What `sweep` and `load_results` return.

    Attributes:
        points: A flat dict for each point. It has the point's settings, with None where one does
            not apply; `ebn0_db`; the trials that were run, as `slots`, `blocks` or `packets`; each
            result, such as `bit_error_rate`, with its 95 % limits under `_low` and `_high`; and
            `rate` and `throughput`, in bits a symbol vector or, for packets, bits a sample. `power`
            is the total over the antennas, where an active symbol has 1. With a detector of your
            own, `symbol_step` is "detector", or our equalizer where that found the symbols.
        seconds_per_slot: For each point, the processor time of its detector for one slot, on one
            thread; for packets, of the whole receiver. None if it was never timed. It is kept out
            of `points`, which are the same in every run.
        notes: A sentence on each thing to know before comparing the curves.
        settings: The sweep's settings, with a list for each one that can vary.
        complete: Whether every point has reached its end.
        counts: For each point, the running sums that its results come from.
        release: The version of gr-rcsm that counted them.
        left_out: A sentence on each kind of combination that was impossible.
    """

    def __init__(
        self,
        settings: dict[str, Any],
        labels: Sequence[dict[str, Any]],
        counts: Sequence[Counts],
        complete: bool,
        release: str = __version__,
        left_out: Sequence[str] = (),
        *,
        notes: Sequence[str] = (),
        efforts: Sequence[Effort] = (),
        channels: Mapping[str, Any] | None = None,
        plot_defaults: Mapping[str, Any] | None = None,
    ) -> None:
        self.settings, self.complete, self.left_out = settings, complete, list(left_out)
        self.counts, self.release = list(counts), release
        self._trial, self._scheme_of = trial_of(settings), SchemeMaker(settings)
        self.efforts = list(efforts) or [Effort()] * len(self.counts)
        self.seconds_per_slot = [effort.seconds_per_slot for effort in self.efforts]
        detectors = named_entries(settings, "detector").values()
        self._has_own_detector = any(isinstance(entry, Mapping) for entry in detectors)
        self.points = [
            self._point(*each) for each in zip(labels, counts, self.efforts, strict=True)
        ]
        self._channel_notes = list(notes)
        self.notes = [*notes, *notes_on(settings, self.points)]
        self._measured = {
            k: one for k, one in (channels or {}).items() if isinstance(one, Measured)
        }
        self._plot_defaults = dict(plot_defaults or {})

    def _point(self, labels: Mapping[str, Any], counts: Counts, effort: Effort) -> dict[str, Any]:
        point = {**labels, **self._trial.columns(counts)}
        derived = {name: point.pop(name) for name in _DERIVED if name in point}
        if "power" not in derived:
            scheme = self._scheme_of(point)
            derived.setdefault("rate", scheme.bits_per_slot / scheme.slot_length)
            derived |= {"power": scheme.energy, "index_bits": scheme.index_bits}
        point["rate"] = derived.pop("rate")
        point |= quantities.throughput_columns(self._trial, point) | derived
        return point | ({"symbol_step": effort.symbol_step} if self._has_own_detector else {})

    def select(self, **settings: Any) -> list[dict[str, Any]]:
        """Pick points by their settings, as in `select(detector="ml", snr_db=10)`.

        Args:
            **settings: A value for any keys of a point.

        Returns:
            The points that have all these values, in the order of `points`.
        """
        for name in settings.keys() - self.points[0].keys():
            raise ValueError(f"points have no {name!r}; they have {', '.join(self.points[0])}")
        return [point for point in self.points if settings.items() <= point.items()]

    def snr_for(self, error_rate: float = 0.1, of: str | None = None) -> list[dict[str, Any]]:
        """Find the SNR at which each curve falls to an error rate.

        Args:
            error_rate: Between 0 and 1.
            of: Which rate: "index", "slot", "bit", "block" or "packet". By default the one that
                the trial loses whole: slot, block or packet.

        Returns:
            A dict for each curve, with the settings that tell it from the others and `snr_db`. That
            is interpolated on a logarithmic scale, and is None unless points lie on both sides. A
            point with no errors stands at its upper limit.
        """
        rates = {each.name: each for each in self._trial.quantities if each.errors}
        if not rates:
            raise ValueError(f"trial {self._trial.name} measures no error rate")
        if not 0 < real_number("error_rate", error_rate) < 1:
            raise ValueError(f"error_rate must be between 0 and 1, such as 0.1, not {error_rate}")
        chosen = rates[one_of("of", of or self._trial.loss, rates)]
        return crossings(self.points, chosen.column, error_rate)

    def table(self, times: bool = True) -> str:
        """The fixed settings, the notes and a row for each point, as `rcsm sweep` prints them.

        Without the detectors' `times`, it is the same in every run.
        """
        seconds = self.seconds_per_slot if times else ()
        return text_table(self.settings, self.points, [*self.left_out, *self.notes], seconds)

    def _repr_html_(self) -> str:
        notes = [*self.left_out, *self.notes] + ["unfinished"] * (not self.complete)
        return html_table(self.settings, self.points, notes, self.seconds_per_slot)

    def plot(
        self,
        *,
        x_axis: str | None = None,
        rates: str | Sequence[str] | None = None,
        theory: str | Sequence[str] | None = None,
        ax: "Axes | Sequence[Axes] | None" = None,
        label: str | None = None,
    ) -> Any:
        """Draw the points as curves, with their 95 % intervals and the `notes`.

        Several threads may draw at once. The first three arguments default to those of a `sweep`
        without `out`.

        Args:
            x_axis: "snr_db", "ebn0_db" or another numeric setting. By default the SNR if it varies.
            rates: The panels, of the trial's error rates ("index", "slot", "bit", "block",
                "packet"), "throughput" and "information". By default those of `table`.
            theory: Curves to draw beside those that they predict: "union_bound" on the bit errors
                of `joint_ml`; "finite_size", "published" and "chernoff_average" for the index
                errors of `ml`.
            ax: Your own Matplotlib axes, one for each panel. By default, one alone gets the bit
                error rate, or what `theory` predicts.
            label: With `ax`, what its legend calls this result beside others.

        Returns:
            `ax`; or else a Matplotlib figure, which a notebook shows. Its legend is below it, so
            save it with `bbox_inches="tight"`.
        """
        from .plotting import SweepPlot

        given = {"x_axis": x_axis, "rates": rates, "theory": theory}
        options: dict[str, Any] = self._plot_defaults | {
            k: one for k, one in given.items() if one is not None
        }
        if theory is None and rates is not None:
            options["optional_theory"] = True
        plot = SweepPlot(self.settings, self.points, channels=self._measured, **options)
        if ax is None and label is not None:
            raise ValueError("label tells results apart on shared axes, so it needs ax")
        if ax is None:
            return plot.draw(self.points, notes=self._channel_notes)
        plot.draw_into(ax, self.points, self._channel_notes, label or "")
        return ax

    def __repr__(self) -> str:
        return f"<SweepResult: {len(self.points)} points{'' if self.complete else ', unfinished'}>"


def format_version(settings: Mapping[str, Any]) -> int:
    """The lowest that holds these settings: what an earlier release would misread needs a later."""
    if (
        "snr_of" in settings
        or named_entries(settings, "scheme")
        or settings.get("stop_on") == "bit"
    ):
        return 3
    return 2 if "trial" in settings else 1


def _respell(value: Any, old: Any, new: Any) -> Any:
    """JSON has no infinity, so an SNR without noise is stored as "inf"."""
    if isinstance(value, dict):
        return {k: one if k in _TEXT_KEYS else _respell(one, old, new) for k, one in value.items()}
    if isinstance(value, list):
        return [_respell(each, old, new) for each in value]
    return new if value == old else value


def _json_text(value: Any) -> str:
    """A list has a line for each entry. `indent` would be several times slower."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(one, allow_nan=False)}" for one in value) + "\n ]"
    return json.dumps(value, allow_nan=False)


def to_json(result: SweepResult) -> str:
    """The text of results.json."""
    names = trial_of(result.settings).sums
    document = {
        "format": FORMAT,
        "version": format_version(result.settings),
        "release": result.release,
        "complete": result.complete,
        "seed": result.settings["seed"],
        "confidence": CONFIDENCE,
        "settings": _respell(result.settings, math.inf, "inf"),
        "left_out": result.left_out,
        "channel_notes": result._channel_notes,
        "notes": result.notes,
        "points": _respell(result.points, math.inf, "inf"),
        "sums": [dict(zip(names, map(vars, counts), strict=True)) for counts in result.counts],
        "times": [{"seconds": one.seconds, "slots": one.slots} for one in result.efforts],
    }
    return "{\n" + ",\n".join(f' "{k}": {_json_text(one)}' for k, one in document.items()) + "\n}"


def _stored_sums(empty: Tally | Mean, numbers: Mapping[str, Any]) -> Tally | Mean:
    for name, nothing in vars(empty).items():
        if type(nothing) is int and not (type(numbers[name]) is int and numbers[name] >= 0):
            raise ValueError("a sum is not a whole number")
        real_number("a sum", numbers[name])
    sums = type(empty)(**numbers)
    if isinstance(sums, Tally) and not sums.failed_groups <= sums.errors <= sums.trials:
        raise ValueError("it has more errors than trials")
    return sums


def _former_symbol_step(point: Mapping[str, Any], detectors: Mapping[str, Any]) -> str | None:
    """Before results said so, a user's detector could only pick antennas."""
    is_own = isinstance(detectors.get(point["detector"]), Mapping)
    return point.get("equalizer", "auto") if is_own else None


def _stored_result(document: Mapping[str, Any]) -> SweepResult:
    settings, points = (_respell(document[key], "inf", math.inf) for key in ("settings", "points"))
    kinds = trial_of(settings).sums.items()
    counts = [
        tuple(_stored_sums(empty, sums[name]) for name, empty in kinds) for sums in document["sums"]
    ]
    if not counts or len(counts) != len(points):
        raise ValueError(f"it has {len(points)} points and {len(counts)} sums")
    labels = [
        {key: point[key] for key in (*setting_columns(point), "ebn0_db")}
        | {key: point[key] for key in _DERIVED if key in point}
        | {"snr_db": float(point["snr_db"])}
        for point in points
    ]
    detectors = named_entries(settings, "detector")
    efforts = [
        Effort(
            real_number("a time", time.get("seconds", 0), 0),
            whole_number("the slots of a time", time.get("slots", 0), 0),
            point.get("symbol_step", _former_symbol_step(point, detectors)),
        )
        for point, time in zip(points, document.get("times", [{}] * len(points)), strict=True)
    ]
    complete, release = document["complete"], document["release"]
    left_out, notes = (map(str, document.get(key, ())) for key in ("left_out", "channel_notes"))
    return SweepResult(
        settings, labels, counts, complete, release, [*left_out], notes=[*notes], efforts=efforts
    )


def load_results(path: str | os.PathLike[str]) -> SweepResult:
    """Open the results of a sweep, finished or not. It runs no detector and reads no channel file.

    Args:
        path: The sweep's folder, or its results.json, from this release or an earlier one.

    Returns:
        The results as `sweep` returned them, or as far as it had got.

    Raises:
        ValueError: The file is damaged, is not a sweep's, or is of a later version.
    """
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    try:
        document = json.loads(read_text(file))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{file} is damaged, or is not JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'{file} is not a sweep\'s results: its format is not "{FORMAT}"')
    settings = document["settings"] if isinstance(document.get("settings"), dict) else {}
    version, trial = document.get("version"), settings.get("trial", DEFAULT_TRIAL)
    try:
        if version in (1, 2, 3) and version == format_version(settings) and str(trial) in TRIALS:
            return _stored_result(document)
    except KeyError as error:
        raise ValueError(f"{file} is damaged: {error} is missing") from None
    except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"{file} is damaged: {error}") from None
    raise ValueError(
        f"{file} has format version {version!r} with trial {trial!r}, which this gr-rcsm does "
        "not read; a later version needs a newer gr-rcsm"
    )
