"""The information model, and the advice in packets, against simulation."""

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.advice.information_model import InformationModel
from gnuradio.rcsm.advice.modes import waterfall
from gnuradio.rcsm.fec.registry import CODES
from gnuradio.rcsm.packet.payload import decode_payload, encode_payload, payload_bits
from gnuradio.rcsm.theory.information import llr_information
from scipy.optimize import brentq
from scipy.special import expit
from support.coding import received_llrs

SCHEME = rcsm.Scheme(4, 2, 4)


@pytest.mark.parametrize(
    ("scheme", "num_rx", "correlation", "snr_db"),
    [
        (rcsm.Scheme(4, 2, 4, "qpsk"), 4, 0, 5),
        (rcsm.Scheme(4, 2, 1, "16qam"), 4, 0.7, 16),
        (rcsm.Scheme(2, 2, 1, "64qam"), 2, 0, 20),
        (rcsm.Scheme(8, 1, 2, "bpsk"), 2, 0, 5),
        (rcsm.Scheme(20, 2, 1, "qpsk"), 10, 0.3, 9),
        (rcsm.Scheme(4, 4, 1, "qpsk"), 4, 0, 6),
        (rcsm.Scheme(2, 2, 1, "32qam"), 4, 0, 14),
        (rcsm.Scheme(8, 1, 4, "32qam"), 4, 0, 13),
    ],
)
def test_the_model_predicts_the_bitwise_information(scheme, num_rx, correlation, snr_db):
    model = rcsm.ChannelModel(num_rx, scheme.num_tx, rx_correlation=correlation)
    h, snr = model.matrices(1, 0, 500), 10 ** (snr_db / 10)
    exact = rcsm.mutual_information(scheme, h, 1 / snr, slots=4000).bitwise
    odds = InformationModel([scheme], 16).log_odds(h, np.float32([snr * scheme.num_active]))
    assert 0.5 < exact * scheme.slot_length / scheme.bits_per_slot < 0.95
    # 0.03 of a bit is about 0.5 dB.
    assert abs(expit(odds[0, 0]) - exact * scheme.slot_length / scheme.bits_per_slot) < 0.03


@pytest.mark.parametrize("name", ["ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"])
@pytest.mark.parametrize("length", [40, 1000])
def test_a_tenth_is_lost_within_a_fifth_of_a_decibel_of_the_waterfall(name, length):
    code, rng = CODES[name], np.random.default_rng(0)
    centre, width = waterfall(code, length)
    ones = np.ones((1, 100_000), np.uint8)

    def surplus(snr_db):
        llrs = received_llrs(np.random.default_rng(1), ones, snr_db)
        return llr_information(llrs, ones)[0] / ones.size - expit(centre + width * np.log(9))

    def loss(snr_db):
        packets = (received_llrs(rng, sent, snr_db) for _ in range(200 if length > 100 else 1000))
        return np.mean([decode_payload(b"", length, llrs, code) is None for llrs in packets])

    snr_db = brentq(surplus, -6, 6, xtol=0.01)
    sent = encode_payload(b"", bytes(length), code, payload_bits(length, code))
    assert loss(snr_db + 0.2) < 0.1 < loss(snr_db - 0.2)


def exchange(mode, snr_db, draw=0, **options):
    """The metadata of one packet in `mode`, with the total power that gives SCHEME `snr_db`."""
    scheme = rcsm.Scheme(4, mode["num_active"], mode["slot_length"], mode["constellation"])
    energy = rcsm.symbol_energy(SCHEME, waveform="ofdm")
    air = rcsm.MultipathChannel(4, 4, 20e6, profile="tgn-e", snr_db=snr_db, symbol_energy=energy)
    air.redraw(draw)
    x = rcsm.transmit(scheme, [bytes(1000)], waveform="ofdm", code=mode["code"])
    heard = rcsm.receive(
        SCHEME, air.apply(np.pad(x, ((300, 300), (0, 0)))), waveform="ofdm", **options
    )
    return heard.packets[0].metadata if heard.packets else heard.failures[0]


def rate(mode):
    scheme = rcsm.Scheme(4, mode["num_active"], mode["slot_length"], mode["constellation"])
    return scheme.bits_per_slot / scheme.slot_length * CODES[mode["code"]].rate


PROBE = {"num_active": 1, "slot_length": 4, "constellation": "qpsk", "code": "ldpc-1/2"}


@pytest.mark.parametrize("snr_db", [5, 14, 22])
def test_the_advised_mode_works_and_would_not_3_db_lower(snr_db):
    modes = [exchange(PROBE, snr_db, draw)["advised_mode"] for draw in range(8)]
    assert sum("cause" in exchange(mode, snr_db, n) for n, mode in enumerate(modes)) <= 1
    assert sum("cause" in exchange(mode, snr_db - 3, n) for n, mode in enumerate(modes)) >= 7


def test_advice_is_for_the_same_total_power_and_no_more_antennas():
    one, two = (exchange(PROBE | {"num_active": k}, 12)["advised_mode"] for k in (1, 2))
    assert rate(one) == pytest.approx(rate(two), rel=0.15)
    assert exchange(PROBE | {"num_active": 4}, 25)["advised_mode"]["num_active"] == 2


def test_advice_backs_off_from_a_mode_that_a_weak_detector_loses():
    mode = exchange(PROBE, 25, method="correlator")["advised_mode"]
    failed = exchange(mode, 25, method="correlator")
    assert failed["cause"] == "bad_payload"
    assert rate(failed["advised_mode"]) < rate(mode)
