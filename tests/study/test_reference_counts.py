"""Sweeps against every count of independent simulations in support/index_errors.csv.

RCSM_REFERENCE_SLOTS=400000 simulates every row at its full length.
"""

import functools
import math
import os

import pytest
from gnuradio import rcsm
from scipy.stats import binom, hypergeom, norm
from support.reference import DETECTOR_COLUMNS, measured_channel, reference_rows

ROWS = reference_rows()
MAX_SLOTS = int(os.environ.get("RCSM_REFERENCE_SLOTS", "20000"))
# With about 200 counts, chance exceeds this once in 80 seeds.
Z_LIMIT = 4
LIST_ALLOWANCE = 1.15
SIZES = ("num_rx", "num_tx", "num_active", "slot_length", "snr_db")


@functools.cache
def simulated(number):
    """The point of each detector that has a count in this row, and of `list` beside `joint_ml`."""
    row = ROWS[number]
    detectors = [name for name in DETECTOR_COLUMNS if row[name] is not None]
    result = rcsm.sweep(
        **{name: row[name] for name in (*SIZES, "step", "iterations")},
        channel="rayleigh"
        if row["channel"] == "rayleigh"
        else measured_channel(row["channel"] + ".npy"),
        constellation={4: "qpsk", 16: "16qam"}[row["qam_order"]],
        detector=detectors + ["list"] * ("joint_ml" in detectors),
        search="all",
        max_slots=min(row["slots"], MAX_SLOTS),
        seed=number,
        workers=1,
    )
    return {point["detector"]: point for point in result.points}


def z_scores(number):
    """By how many standard deviations each count exceeds the reference, from exact tails."""
    row, points = ROWS[number], simulated(number)
    scores = {}
    for name, point in points.items():
        ours, slots = point["index_errors"], point["slots"]
        theirs = row[name] if row[name] is not None else row["joint_ml"]
        if name == "list":
            share = LIST_ALLOWANCE * slots / (LIST_ALLOWANCE * slots + row["slots"])
            split = binom(ours + theirs, share)
        else:
            split = hypergeom(slots + row["slots"], ours + theirs, slots)
        scores[name] = norm.isf(split.sf(ours) + split.pmf(ours) / 2)
    return scores


@pytest.mark.parametrize(
    "number",
    range(len(ROWS)),
    ids=["-".join(str(value) for value in list(row.values())[:9]) for row in ROWS],
)
def test_counts_agree_with_the_reference(number):
    for name, score in z_scores(number).items():
        # `list` may be better than the reference, which rescored a fixed number of sets.
        lowest = -math.inf if name == "list" else -Z_LIMIT
        assert lowest <= score < Z_LIMIT, simulated(number)[name]


@pytest.mark.parametrize(
    ("num_tx", "num_active", "rates"),
    [(4, 1, (3.80e-2, 3.63e-3)), (4, 2, (3.57e-2, 3.31e-3)), (8, 2, (8.39e-2, 9.57e-3))],
)
def test_bit_error_rates_agree_with_imtoolkit(num_tx, num_active, rates):
    result = rcsm.sweep(
        num_rx=4,
        num_tx=num_tx,
        num_active=num_active,
        slot_length=1,
        snr_db=[10, 14],
        detector="joint_ml",
        min_errors=10_000,
        max_slots=2_000_000,
        workers=1,
    )
    assert [point["bit_error_rate"] for point in result.points] == pytest.approx(rates, rel=0.1)
