import codecs
import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.study import load_settings
from gnuradio.rcsm.study.plan import Plan
from support.sweeps import SMALL

VERSION_1 = Path(__file__).parents[1] / "release/version_1" / "settings.toml"
TEXT = """# Écarts at 20 °C
num_rx = 4
num_tx = [4, 8]
num_active = 2
snr_db = "-2:2:2"
"""
EXPECTED = {"num_rx": 4, "num_tx": [4, 8], "num_active": 2, "snr_db": "-2:2:2"}


def loaded(tmp_path, data):
    path = tmp_path / "sweep.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_settings(path)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0:14:2", [0, 2, 4, 6, 8, 10, 12, 14]),
        ("0:5:2", [0, 2, 4]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("2:-2:-2", [2, 0, -2]),
        ("1:3, 3, 1e1, inf", [1, 2, 3, 10, math.inf]),
        ("5:5", [5]),
        ("−3", [-3]),
        (np.arange(2), [0, 1]),
        (range(2), [0, 1]),
        (np.float32(1.5), [1.5]),
        ([0, -0.0, "1:2"], [0, 1, 2]),
    ],
)
def test_ways_to_give_values(given, values):
    assert Plan(SMALL | {"snr_db": given}).settings["snr_db"] == values


@pytest.mark.parametrize(
    ("settings", "trial"),
    [
        ({"soft": "hard"}, "coded"),
        ({"soft": "hard", "max_slots": 5}, "information"),
        ({"schemes": "code=none"}, "coded"),
        ({"code": "none", "channel": "Rayleigh, EPA"}, "packets"),
    ],
)
def test_the_trial_is_the_first_that_takes_all_the_settings(settings, trial):
    assert Plan(settings).settings["trial"] == trial


def test_a_64_bit_seed_stays_exact():
    assert Plan(SMALL | {"seed": str(2**64 - 1)}).settings["seed"] == 2**64 - 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"snr_db": "0:2:14"}, "order is FIRST:LAST:STEP"),
        ({"snr_db": "0:10:0"}, "step other than 0"),
        ({"snr_db": "10:0:2"}, "is empty"),
        ({"snr_db": "0:inf:2"}, "must be a range"),
        ({"snr_db": "0:1:1e-9"}, "more than 10000 values"),
        ({"snr_db": "1,,2"}, "snr_db must be a number, not ''"),
        ({"snr_db": "ten"}, "snr_db must be a number, not 'ten'"),
        ({"snr_db": math.nan}, "snr_db must be finite"),
        ({"snr_db": []}, "snr_db must have from 1"),
        ({"snr_db": range(10**12)}, "snr_db must have from 1"),
        ({"snr_db": "0:99", "num_rx": "1:200"}, "more than 10000 points"),
        ({"num_active": 7}, "num_active must be at most num_tx = 6, not 7"),
        ({"num_rx": 2.5}, "num_rx must be a whole number"),
        ({"num_rx": True}, "num_rx must be a whole number"),
        ({"detector": "ml,cavy"}, "detector must be one of .*'cavy'"),
        ({"snr": 3}, "did you mean snr_db"),
        ({"detector": "ml", "step": 0.5}, "step is an option of cavi"),
        ({"detector": "cavi", "step": 7}, "step"),
        ({"detector": "ml", "num_tx": 64, "num_active": 12}, "list"),
        ({"constellation": "3psk"}, "constellation must be one of"),
        ({"constellation": {"points": [1, 2]}}, "real, imaginary"),
        ({"num_active": 6, "search": "all"}, "only index errors"),
        ({"rx_correlation": 2}, "rx_correlation"),
        ({"max_slots": 0}, "max_slots must be from 1"),
        ({"min_errors": "1,2"}, "min_errors must be a number"),
        ({"seed": -1}, "seed must be from 0"),
        ({"channel": np.ones((3, 6))}, "has num_rx = 3, not 4"),
        ({"channel": np.ones((4, 6)), "doppler": 0.1}, "doppler applies to the rayleigh"),
        ({"channel": 4}, "channel must be a name such as"),
        ({"channel": "awgn", "k_factor": 1}, "k_factor applies to the rayleigh"),
        ({"normalise": False}, "normalise applies only to"),
        ({"snr_of": "power"}, "snr_of must be one of"),
        ({"channel": {"path": "a.npy"}}, "must have the key file"),
        ({"code": "none"}, "code needs trial coded or packets, but max_slots needs slots"),
        ({"trial": "coded"}, "max_slots needs trial slots or information, but the trial is coded"),
        ({"trial": "bits"}, "trial must be one of slots, coded"),
        ({"channel": "eva"}, "channel eva needs trial packets, but max_slots"),
        ({"profile": "eva"}, "did you mean channel"),
        ({"codebook": "[[0, 1], [1"}, "codebook must be default, balanced, or a list"),
        ({"codebook": [[0, 1], [1, 9]]}, "codebook"),
        ({"schemes": ["label=a", "tx=1,label=b"]}, "scheme 'b': num_active must be at most"),
        ({"schemes": "gap=1 gap=2"}, "sets gap twice"),
        ({"channel": "tgn-x"}, "channel must be a file or one of rayleigh"),
        ({"schemes": "8,2"}, "written as tx=8,active=2"),
        ({"schemes": [{"channel": "epa"}]}, "'channel' is not a key of a whole scheme"),
        ({"schemes": [{"doppler": 0}] * 2}, "two schemes have the label 'doppler = 0'"),
        ({"schemes": [{"tx": 4}, {"num_tx": 5}]}, "num_tx has no effect"),
        ({"schemes": [{"label": "a\nb"}]}, "label must be one line"),
        ({"schemes": [3]}, "each of schemes must be"),
        ({"trial": "information", "snr_db": "inf"}, "snr_db must be finite"),
        ({"workers": 0}, "workers must be from 1"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "leave it out with a scheduler"),
        ({"theory": "published", "constellation": "16qam"}, "not 16qam"),
        ({"theory": "published", "k_factor": 1}, "not k_factor = 1"),
        ({"theory": "published", "rates": "bit"}, "does not show"),
        ({"x_axis": "detector"}, "x_axis must be one of snr_db, ebn0_db"),
        ({"rates": "bit", "search": "all"}, "rates must be one of index"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(change, message, tmp_path):
    with pytest.raises((ValueError, TypeError), match=message):
        rcsm.sweep(**(SMALL | change), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.rstrip(),
        "\n\n" + TEXT.replace("\n", " \t\n\n") + "\x1a",
        TEXT.replace(" = ", "\xa0=\xa0"),
        TEXT.replace("num_", "").replace("snr_db", "snr-db"),
    ],
)
def test_settings_survive_editors(data, tmp_path):
    assert loaded(tmp_path, data) == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("version = 2\n", "version = 2.*newer gr-rcsm"),
        ('version = "1"\n', "whole number, without quotes"),
        ("# nothing\n", "holds no settings"),
        ("snr_bd = 3", "sweep.toml: 'snr_bd' is not a setting.*snr_db"),
        ("rx = 4\nnum_rx = 5", "sets num_rx twice"),
        ("seed = 1\nsnr_db = 0:14:2\n", "line 2.*in quotes"),
        ("detector = ml\n", "line 1.*in quotes"),
        ("detector = “ml”\n", "straight quotes"),
        ("step = 0,5\n", "decimal point"),
        ('channel = "C:\\Users\\h.npy"\n', "single quotes"),
        ('channel = "été.npy"\n'.encode("cp1252"), "line 1.*UTF-8"),
        ("snr_db = [1, 2", "not valid TOML"),
        ("snr_db = " + "[" * 5000, "too deeply|not valid TOML"),
        ("#" * (2 << 20), "larger than 1 MiB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_gets_its_cause(data, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        loaded(tmp_path, data)


def test_channel_files_lie_beside_the_settings(tmp_path):
    text = 'channel = ["rayleigh", "a\xa0b.npy", {file = "c.mat", variable = "H"}]'
    assert loaded(tmp_path, text)["channel"] == [
        "rayleigh",
        tmp_path / "a\xa0b.npy",
        {"file": tmp_path / "c.mat", "variable": "H"},
    ]


def test_version_1_settings_open():
    settings = Plan(load_settings(VERSION_1)).settings
    assert settings["snr_db"] == [6, 12, math.inf]
    assert (settings["detector"], settings["step"]) == (["cavi", "ml"], [0.4])
    assert (settings["max_slots"], settings["min_errors"], settings["seed"]) == (2000, 50, 7)
