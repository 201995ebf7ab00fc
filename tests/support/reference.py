"""Reference error counts from independent simulations, and the measured channels behind some."""

import csv
import math
import os
from pathlib import Path

import pytest

DETECTOR_COLUMNS = ("correlator", "cavi", "ml", "list", "joint_ml")


def reference_rows():
    """The rows of index_errors.csv, as numbers; None where a detector was not simulated."""

    def parse(column, text):
        if column == "channel":
            return text
        if not text:
            return None
        return float(text) if column in ("snr_db", "step") else int(text)

    with Path(__file__).with_name("index_errors.csv").open(newline="") as file:
        return [
            {key: parse(key, text) for key, text in row.items()} for row in csv.DictReader(file)
        ]


def measured_channel(file_name):
    """The path of a measured channel file. Skips the test where there is none."""
    folder = os.environ.get("RCSM_MEASURED_CHANNELS")
    if not folder:
        pytest.skip("RCSM_MEASURED_CHANNELS is not set")
    return Path(folder) / file_name


def z_score(errors, slots, other_errors, other_slots):
    """By how many standard deviations one binomial rate exceeds another."""
    pooled = (errors + other_errors) / (slots + other_slots)
    spread = math.sqrt(pooled * (1 - pooled) * (1 / slots + 1 / other_slots))
    return (errors / slots - other_errors / other_slots) / spread if spread else 0.0
