"""What `rcsm receive` says and draws of a reception, and the channels that it saves."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.rcsm import load_channels, load_wideband
from gnuradio.rcsm.flowgraphs.burst_log import BurstLog, EvenSample
from gnuradio.rcsm.waveforms.findings import FINDINGS
from support.radio_commands import (
    assert_arrives,
    link_flags,
    mixing_channel,
    over_the_air,
    transmitted,
)
from support.recordings import write_pair

WAVEFORMS = ["single_carrier", "ofdm"]


def named(text):
    return [name for name, finding in FINDINGS.items() if finding.cure in text]


def receive(rcsm, heard, waveform, *flags):
    link = [*link_flags(4), "--waveform", waveform]
    return rcsm("receive", write_pair("rx", heard), "received", *link, *flags)


def sent(rcsm, waveform, size=4000):
    return mixing_channel(4) @ transmitted(rcsm, size, "--waveform", waveform)


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("snr_db", [25, -5])
def test_no_fault_is_named_on_a_link_that_is_healthy_or_only_weak(rcsm, waveform, snr_db):
    result = receive(rcsm, over_the_air(sent(rcsm, waveform), snr_db), waveform, "--json")
    assert result.status == (snr_db < 0)
    assert json.loads(result.out)["findings"] == {} and named(result.err) == []


@pytest.mark.parametrize(("waveform", "other"), [WAVEFORMS, WAVEFORMS[::-1]])
def test_a_receiver_says_that_it_hears_the_other_waveform(rcsm, waveform, other):
    result = receive(rcsm, over_the_air(sent(rcsm, other)), waveform, "--json")
    assert result.status == 1 and f"--waveform {other}" in result.err
    assert list(json.loads(result.out)["findings"]) == named(result.err) == [f"{other}_signal"]


def test_a_finding_counts_if_many_bursts_or_many_failures_show_it():
    log = BurstLog()
    for number in range(100):
        findings = {"transmit_skew": 2.0 + (number == 7) * 50} if number % 2 else {}
        findings |= {"doppler": 1.0} if number < 3 else {}
        log.add({"sample": number, "snr_db": 20.0, "findings": findings})
    log.add({"sample": 100, "cause": "bad_payload", "findings": {"lost_samples": 9.0}})
    found = log.findings({"iq_swapped": 4.0})
    assert list(found.items()) == [("iq_swapped", 4), ("transmit_skew", 2), ("lost_samples", 9)]
    assert log.means()["snr_db"] == 20 and log.means()["clock_offset_ppm"] is None


def test_a_long_reception_is_sampled_evenly():
    sample = EvenSample(10)
    for number in range(100):
        sample.add(number)
    assert sample.items == list(range(0, 100, 16))


@pytest.mark.parametrize(("waveform", "size"), [("single_carrier", 0), ("ofdm", 2000)])
def test_the_page_is_drawn_with_bursts_and_without(rcsm, waveform, size):
    heard = over_the_air(sent(rcsm, waveform))[:, : 30_000 if size else 100]
    receive(rcsm, heard, waveform, "--report", "page.svg")
    page = Path("page.svg").read_text()
    for title in ("Spectrum", "Level", "Equalised symbols", "Channel gain", "SNR and losses"):
        assert title in page
    assert page.count("No burst was measured") == (0 if size else 4)


def alike(found, expected):
    """The cosine between two arrays, whatever their gain and phase."""
    return abs(np.vdot(found, expected)) / np.linalg.norm(found) / np.linalg.norm(expected)


def test_the_saved_flat_channel_is_the_one_that_was_crossed(rcsm):
    h = np.random.default_rng(3).normal(size=(5, 4, 2)) @ [1, 1j] / 4
    heard = over_the_air(h @ transmitted(rcsm, 3000))
    assert_arrives(
        rcsm, write_pair("rx", heard), "received", *link_flags(4), "--save-channels", "h.npz"
    )
    saved = load_channels("h.npz")
    assert saved.shape == (3, 5, 4) and all(alike(each, h) > 0.999 for each in saved)
    assert rcsm("link", "--channel", "h.npz", "--slots", 10).status == 0


def test_the_saved_wideband_channel_has_the_echo(rcsm):
    direct, echo = np.random.default_rng(3).normal(size=(2, 4, 4, 2)) @ [1, 1j] / 4
    samples = transmitted(rcsm, 2000, "--waveform", "ofdm")
    heard = over_the_air(direct @ samples + 0.5 * echo @ np.roll(samples, 3, axis=1), 35)
    assert receive(rcsm, heard, "ofdm", "--save-channels", "h.npz").status == 0
    hertz = np.linspace(-3.5e5, 3.5e5, 15)
    expected = direct + 0.5 * echo * np.exp(-2j * np.pi * hertz * 3e-6)[:, None, None]
    # The receiver's timing leaves a delay that all the paths share.
    for response in load_wideband("h.npz").response(hertz):
        assert all(alike(*pair) > 0.995 for pair in zip(response, expected, strict=True))


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_late_transmit_channels_are_named_alone_with_their_figure(rcsm, waveform):
    samples = transmitted(rcsm, 3000, "--waveform", waveform)
    samples[2:] = np.roll(samples[2:], 3, axis=1)
    result = receive(rcsm, over_the_air(mixing_channel(4) @ samples), waveform)
    said = result.out + result.err
    assert named(said) == ["transmit_skew"] and "late by" not in said
    assert float(re.search(r"([\d.]+) samples apart", said)[1]) == pytest.approx(3, abs=0.3)
