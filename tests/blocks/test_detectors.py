"""The detector blocks and the demodulator, against the library on the same slots."""

import itertools
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, rcsm
from gnuradio.rcsm.blocks import _detection
from gnuradio.rcsm.modem.detector import Detector
from gnuradio.rcsm.modem.registry import DETECTORS
from support.streams import Rig, between_calls, gaussian, make_tag, stream

SCHEME = rcsm.Scheme(num_tx=6, num_active=2, slot_length=2)
NUM_RX, NOISE_VAR, BITS = 4, 0.2, SCHEME.bits_per_slot
BLOCK_METHODS = ["correlator", "cavi", "ml", "list"]


def received(slots=60, period=1, noise_var=NOISE_VAR):
    """The bits, y, the matrices as they are streamed, and a matrix for each slot."""
    rng = np.random.default_rng(6)
    bits = rng.integers(0, 2, (slots, BITS), np.uint8)
    h = gaussian(rng, -(-slots // period), NUM_RX, 6) / 2
    each = np.repeat(h, period, axis=0)[:slots]
    y = np.einsum("snl,sml->smn", each, rcsm.modulate(SCHEME, bits))
    return bits, (y + np.sqrt(noise_var) * gaussian(rng, *y.shape)).astype(np.complex64), h, each


def detector(method="cavi", noise_var=NOISE_VAR, **options):
    return getattr(rcsm, f"{method}_detector")(SCHEME, NUM_RX, noise_var=noise_var, **options)


def demodulator(noise_var=NOISE_VAR, **options):
    return rcsm.demodulator(SCHEME, NUM_RX, noise_var=noise_var, **options)


@pytest.mark.parametrize("search", ["codebook", "all"])
@pytest.mark.parametrize("method", BLOCK_METHODS)
def test_a_detector_block_decides_as_the_library_does(method, search):
    _, y, h, _ = received()
    expected = rcsm.detect_indices(SCHEME, y, h, NOISE_VAR, method=method, search=search)
    active, activity = stream(detector(method, search=search), [y, h], 2)
    np.testing.assert_array_equal(active, expected.active)
    np.testing.assert_array_equal(activity, expected.activity)


@pytest.mark.parametrize("method", DETECTORS)
def test_the_demodulator_gives_the_librarys_bits_symbols_and_llrs(method):
    _, y, h, _ = received()
    expected = rcsm.demodulate(SCHEME, y, h, NOISE_VAR, method=method)
    outputs = stream(demodulator(method=method), [y, h], 3)
    for output, name in zip(outputs, ("bits", "symbols", "llrs"), strict=True):
        np.testing.assert_array_equal(output, getattr(expected, name).ravel())
    np.testing.assert_array_equal(stream(demodulator(method=method), [y, h], 1)[0], outputs[0])


@pytest.mark.parametrize("period", [1, 7, 100])
def test_every_chunk_size_gives_the_same_output_and_a_channel_may_straddle_calls(period):
    _, y, h, each = received(period=period)
    expected = rcsm.demodulate(SCHEME, y, each, NOISE_VAR, method="list")
    whole = stream(demodulator(slots_per_channel=period), [y, h], 3)
    np.testing.assert_array_equal(whole[0], expected.bits.ravel())
    for chunk in (1, 5, 3 * BITS + 1):
        cut = stream(demodulator(slots_per_channel=period), [y, h], 3, chunk=chunk)
        for part, reference in zip(cut, whole, strict=True):
            np.testing.assert_array_equal(part, reference)


@pytest.mark.parametrize(("period", "chunk"), [(1, None), (7, 3), (5000, 100)])
def test_a_sink_counts_every_slot_and_keeps_the_latest(period, chunk):
    _, y, h, each = received(1500, period)
    expected = rcsm.detect_indices(SCHEME, y, each, NOISE_VAR, method="ml").active
    block = detector("ml", slots_per_channel=period)
    assert block.latest().active.shape == (0, 2)
    stream(block, [y, h], 0, chunk=chunk)
    chosen = np.bincount(expected.ravel()).tolist()
    assert block.counts() == {"slots": 1500, "invalid_slots": 0, "antennas": chosen}
    assert block.latest().first_slot == 1500 - 1024
    np.testing.assert_array_equal(block.latest().active, expected[-1024:])
    block.reset()
    assert block.counts()["slots"] == 0


def test_decisions_are_published_and_the_flowgraph_still_ends():
    _, y, h, _ = received()
    block, store = detector(), blocks.message_debug()
    rig = Rig(block, [y, h], 0, chunk=16)
    rig.top.msg_connect(block, "decisions", store, "store")
    rig.run()
    published = []
    for number in range(store.num_messages()):
        metadata, antennas = pmt.to_python(store.get_message(number))
        assert metadata == {"first_slot": len(published), "num_active": 2}
        published += antennas.reshape(-1, 2).tolist()
    assert published == block.latest().active.tolist() and len(published) == 60


def test_a_fixed_matrix_replaces_the_second_input_and_can_be_changed():
    bits, y, h, _ = received(period=30, noise_var=0)
    block = demodulator(noise_var=0, channel=h[0])
    between_calls(block, 30, lambda: block.set_channel(h[1]))
    np.testing.assert_array_equal(stream(block, [y], 1, chunk=1)[0], bits.ravel())


@pytest.mark.parametrize("chunk", [1, None])
def test_the_noise_power_follows_the_tags_unless_it_is_set(chunk):
    _, y, h, _ = received()
    tags = {0: [make_tag(0, "noise_var", 0.2), make_tag(25, "noise_var", 3.0)]}
    for given, used in ((None, np.where(np.arange(60) < 25, 0.2, 3.0)), (0.5, 0.5)):
        activity = stream(detector(noise_var=given), [y, h], 2, tags=tags, chunk=chunk)[1]
        expected = rcsm.detect_indices(SCHEME, y, h, used, method="cavi").activity
        np.testing.assert_allclose(activity, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ([], "noise_var is not set, and slot 0 has no noise_var tag"),
        ([make_tag(0, "noise_var", -1.0)], "noise_var tag must be at least 0, not -1"),
        ([make_tag(0, "slots_per_channel", 4)], "slots_per_channel is 1 here, but 4 in the"),
    ],
)
def test_a_stream_that_does_not_fit_ends_the_flowgraph_with_the_cause(tags, message):
    with pytest.raises(ValueError, match=message):
        stream(detector(noise_var=None), received()[1:3], 0, tags={0: tags})


def test_a_tag_lands_on_the_first_item_of_its_slot_on_every_output():
    rig = Rig(demodulator(), received()[1:3], 3, tags={0: [make_tag(9, "mark")]}, chunk=50).run()
    assert [rig.tags(port, "mark") for port in range(3)] == [
        [(9 * items, True)] for items in (BITS, 4, BITS)
    ]


@pytest.mark.parametrize("method", BLOCK_METHODS)
def test_a_slot_with_nan_is_reported_keeps_its_place_and_spares_the_rest(method, caplog):
    _, y, h, _ = received()
    clean = stream(demodulator(method=method), [y, h], 3)
    y[10, 1, 2], h[31, 0, 0] = np.nan, np.inf
    block = demodulator(method=method)
    rig = Rig(block, [y, h], 3).run()
    for port, expected in enumerate(clean):
        expected.reshape(60, -1)[[10, 31]] = 0
        np.testing.assert_array_equal(rig.data(port), expected)
    assert rig.tags(0, "invalid_slot") == [(10 * BITS, True), (31 * BITS, True)]
    assert block.counts()["invalid_slots"] == 2 and sum(block.counts()["antennas"]) == 2 * 58
    assert "slot 10 has NaN" in caplog.text and "2 of 60 slots" in caplog.text


@pytest.mark.parametrize("method", DETECTORS)
@pytest.mark.parametrize("channel", [np.ones((4, 6)), np.zeros((4, 6)), np.eye(4, 6)])
def test_outputs_are_finite_with_no_noise_and_a_singular_channel(method, channel):
    y = rcsm.modulate(SCHEME, received()[0]) @ channel.T
    block = demodulator(method=method, noise_var=0, channel=channel)
    assert all(np.isfinite(output).all() for output in stream(block, [y], 3))
    assert block.counts()["invalid_slots"] == 0


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("cavi", "step", 0.1),
        ("cavi", "iterations", 1),
        ("cavi", "noise_var", 5.0),
        ("ml", "search", "all"),
    ],
)
def test_a_detectors_setter_acts_from_the_next_slot(method, name, value):
    _, y, h, _ = received(200)
    before, after = (
        np.hstack(stream(detector(method, **options), [y, h], 2)) for options in ({}, {name: value})
    )
    assert not np.array_equal(before[20:], after[20:])
    block = detector(method)
    between_calls(block, 20, lambda: getattr(block, f"set_{name}")(value))
    mixed = np.hstack(stream(block, [y, h], 2, chunk=1))
    np.testing.assert_array_equal(mixed, np.vstack([before[:20], after[20:]]))


def test_a_slow_detector_gets_few_slots_a_call_so_that_it_can_be_stopped(monkeypatch):
    clock, sizes, detect = itertools.count(step=10), [], Detector.detect
    monkeypatch.setattr(_detection, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    monkeypatch.setattr(
        Detector, "detect", lambda self, y, *rest: (sizes.append(len(y)), detect(self, y, *rest))[1]
    )
    stream(detector(), received(200)[1:3], 0)
    assert sum(sizes) == 200 and max(sizes) == 16


def test_the_list_detectors_beams_can_be_set():
    scheme, rng = rcsm.Scheme(20, 4, 2), np.random.default_rng(9)
    y, h = gaussian(rng, 40, 2, 8), gaussian(rng, 40, 8, 20)
    block = rcsm.list_detector(scheme, 8, noise_var=0.1)
    block.set_beam(1)
    block.set_max_beam(1)
    narrow, wide = (rcsm.detect_indices(scheme, y, h, 0.1, beam=n, max_beam=n) for n in (1, 8))
    np.testing.assert_array_equal(stream(block, [y, h], 1)[0], narrow.active)
    assert not np.array_equal(narrow.active, wide.active)


def test_the_demodulator_switches_detector_and_remembers_their_options():
    _, y, h, _ = received()
    block = demodulator(method="cavi", iterations=1)
    block.set_method("ml")
    block.set_option("step", 0.1)
    block.set_equalizer("zf")
    with pytest.raises(ValueError, match="step"):
        block.set_option("step", 7)
    block.set_method("cavi")
    options = {"method": "cavi", "step": 0.1, "iterations": 1, "equalizer": "zf"}
    expected = rcsm.demodulate(SCHEME, y, h, NOISE_VAR, **options)
    np.testing.assert_array_equal(stream(block, [y, h], 2)[1], expected.symbols.ravel())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: detector(noise_var=-1), "noise_var must be at least 0, not -1"),
        (lambda: detector(channel=np.ones((6, 4))), r"\(4, 6\), not \(6, 4\)"),
        (lambda: detector(channel=np.full((4, 6), np.nan)), "NaN"),
        (lambda: detector().set_channel(np.ones((4, 6))), "second input"),
        (lambda: detector(slots_per_channel=0), "slots_per_channel"),
        (lambda: detector("ml", step=0.3), "step"),
        (lambda: demodulator(method="best"), "best"),
        (lambda: rcsm.ml_detector(rcsm.Scheme(64, 12), 64), "list"),
        (lambda: rcsm.demodulator("qpsk", 4), "scheme must be an rcsm.Scheme"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize("fixed", [False, True])
def test_the_demodulator_takes_priors_on_its_last_input(fixed):
    bits, y, h, _ = received(600, 600 if fixed else 3)
    priors = np.random.default_rng(1).normal(2.0 * bits - 1, 1.5).astype(np.float32)
    period = 600 if fixed else 3
    expected = rcsm.demodulate(SCHEME, y, h, NOISE_VAR, priors=priors, slots_per_channel=period)
    block = demodulator(priors=True, **{"channel": h[0]} if fixed else {"slots_per_channel": 3})
    found, _, llrs = stream(block, [y, priors.ravel()] if fixed else [y, h, priors.ravel()], 3)
    np.testing.assert_array_equal(found.ravel(), expected.bits.ravel())
    np.testing.assert_array_equal(llrs.ravel(), expected.llrs.ravel())
    with pytest.raises(ValueError, match="'cavi' takes no priors"):
        block.set_method("cavi")


def test_the_ldpc_decoder_gives_extrinsic_llrs_on_its_second_output():
    rng, code = np.random.default_rng(2), rcsm.LdpcCode(648)
    words = code.encode(rng.integers(2, size=(20, code.k)))
    llrs = rng.normal((2.0 * words - 1) * 2.4, 2.2).astype(np.float32)
    data, extrinsic = stream(rcsm.ldpc_decoder(648), [llrs.ravel()], 2)
    np.testing.assert_array_equal(data.ravel(), code.decode(llrs).ravel())
    np.testing.assert_array_equal(extrinsic.ravel(), code.decode_soft(llrs).ravel())
