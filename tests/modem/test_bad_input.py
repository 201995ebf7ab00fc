import _thread
import signal
import threading

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.modem.codebook import rank_sets, unrank_sets
from support.slots import draw_slots

SCHEME = rcsm.Scheme(4, 2, 2)
Y, H = np.ones((5, 2, 3)), np.ones((3, 4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((4, 5), "num_active must be at most num_tx = 4, not 5"),
        ((4, 0), "num_active must be at least 1, not 0"),
        ((257, 1), "num_tx must be from 1 to 256, not 257"),
        ((4, 2, 1025), "slot_length must be from 1 to 1024, not 1025"),
        ((4, 2.5), "num_active must be a whole number, not 2.5"),
        (("4", 2), "num_tx must be a whole number, not '4'"),
        ((68, 34), "gives 64 index bits; the limit is 63"),
        ((4, 2, 1, "qam"), "one of bpsk, qpsk"),
        ((4, 2, 1, [1, 2, 3]), r"2, 4, 8 … 1024 points, not of shape \(3,\)"),
        ((4, 2, 1, [1, 1]), "the same point twice"),
        ((4, 2, 1, [1, 0]), "a point at 0"),
        ((4, 2, 1, [1, np.nan]), "NaN or infinite"),
        ((4, 2, 1, object()), "must be a name, a list"),
    ],
)
def test_impossible_schemes(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rcsm.Scheme(*arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scheme": (4, 2)}, "scheme must be an rcsm.Scheme"),
        ({"y": Y[0]}, r"y must have shape \(slots, slot_length, num_rx\), not \(2, 3\)"),
        ({"y": Y[:, :1]}, r"\(slots, 2, 3\), not \(5, 1, 3\)"),
        ({"y": [[[1, 2], [3]]]}, "y must be a rectangular array"),
        ({"y": np.ones((5, 2, 0))}, "num_rx must be from 1 to 256, not 0"),
        ({"h": H.T}, r"h must have shape .* \(3, 4\), or \(5, 3, 4\) .* not \(4, 3\)"),
        ({"h": np.ones((5, 3, 4)), "slots_per_channel": 2}, r"\(3, 3, 4\) for 5 slots at 2"),
        ({"h": "file.npy"}, "h must hold numbers"),
        ({"noise_var": -0.1}, "not negative, not -0.1"),
        ({"noise_var": [1, 1, np.nan, 1, 1]}, "not nan in slot 2"),
        ({"noise_var": [1, 1]}, r"noise_var must be a number or have shape \(5,\)"),
        ({"noise_var": 1j}, "noise_var must hold real numbers"),
        ({"method": "best"}, "method must be one of correlator, cavi"),
        ({"search": "some"}, "search must be one of codebook, all"),
        ({"threads": 0}, "threads must be from 1"),
        ({"method": "cavi", "step": 0}, "step must be above 0 and at most 1, not 0"),
        ({"method": "cavi", "iterations": 0}, "iterations must be from 1"),
        ({"method": "cavi", "steps": 1}, "no option 'steps'; did you mean 'step'"),
        ({"step": 0.3}, "step is an option of method 'cavi', not of 'list'"),
        ({"beam": 64, "max_beam": 8}, "beam must be at most max_beam = 8"),
        ({"history": True}, "method 'list' has no passes"),
    ],
)
def test_bad_detection_arguments(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rcsm.detect_indices(**{"scheme": SCHEME, "y": Y, "h": H, "noise_var": 0.1} | changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rcsm.modulate(SCHEME, np.zeros(10)), r"shape \(slots, 10\), not \(10,\)"),
        (lambda: rcsm.modulate(SCHEME, np.full((1, 10), 2, np.uint8)), "bit 0 of slot 0 is 2"),
        (lambda: rcsm.modulate(SCHEME, np.full((1, 10), 256)), "bit 0 of slot 0 is 256"),
        (lambda: unrank_sets(SCHEME, [6]), "ranks must be from 0 to 5, not 6"),
        (lambda: rank_sets(SCHEME, [[2, 1]]), "must ascend, from 0 to 3"),
        (lambda: rank_sets(SCHEME, [[0, 2**32 + 1]]), "must ascend, from 0 to 3"),
        (
            lambda: rcsm.demodulate(SCHEME, Y[..., :1], H[:1], 1, equalizer="zf"),
            "at least num_active = 2",
        ),
        (lambda: rcsm.use_instruction_set("MMX"), "'MMX' cannot run here"),
    ],
)
def test_other_mistakes(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", ["ml", "joint_ml", "mixture_ml"])
def test_an_endless_search_is_refused_with_its_size(method):
    with pytest.raises(ValueError, match=r"4,294,967,296 sets of 8 among 64 antennas.*use 'list'"):
        rcsm.detect_indices(rcsm.Scheme(64, 8), np.ones((1, 1, 4)), np.ones((4, 64)), 1, method)


def test_an_exact_symbol_detection_that_cannot_finish_says_so():
    slots = draw_slots((2, 12, 12, 1), 30, 1, "64qam")
    with pytest.raises(ValueError, match=r"equalizer 'ml' cannot finish.*'auto' or 'lmmse'"):
        rcsm.demodulate(*slots.arguments, equalizer="ml", soft=False, threads=2)
    assert rcsm.demodulate(*slots.arguments).bits.shape == (1, 72)


def test_ctrl_c_stops_a_call_that_would_take_hours(request):
    # A shell ignores the signal in its background jobs.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    y, h = np.ones((500_000, 1, 4), np.complex64), np.ones((4, 36))
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        rcsm.detect_indices(rcsm.Scheme(36, 6), y, h, 1, "ml", threads=2)


def test_any_layout_and_type_of_array_is_read_rightly():
    slots = draw_slots((3, 4, 2, 2), 10, 20)
    scheme, y, h, noise_var = slots.arguments
    expected = rcsm.demodulate(*slots.arguments).bits
    for convert in (
        np.asfortranarray,
        np.ndarray.tolist,
        lambda a: a.astype(">c16"),
        lambda a: a.repeat(2, 0)[::2],
    ):
        np.testing.assert_array_equal(
            rcsm.demodulate(scheme, convert(y), convert(h), noise_var).bits, expected
        )
