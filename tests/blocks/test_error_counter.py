"""The error counter's counts, intervals and reports."""

import math

import numpy as np
import pytest
from gnuradio import rcsm
from scipy.stats import binomtest
from support.streams import between_calls, stream

SCHEME = rcsm.Scheme(num_tx=5, num_active=2, slot_length=1)  # 3 index bits, 4 symbol bits


def sent_and_wrong(slots=205):
    rng = np.random.default_rng(7)
    return rng.integers(0, 2, (slots, 7), np.uint8), rng.random((slots, 7)) < 0.05


def count(wrong, outputs=0, chunk=None, **options):
    sent, block = sent_and_wrong(len(wrong))[0], rcsm.error_counter(SCHEME, **options)
    return block, stream(block, [sent, sent ^ wrong], outputs, chunk=chunk)


@pytest.mark.parametrize("chunk", [1, 10, None])
def test_counts_and_reports_for_any_chunk_size(chunk):
    wrong = sent_and_wrong()[1]
    per_slot = [wrong[:, :3].any(axis=1), wrong.any(axis=1), wrong.mean(axis=1)]
    block, (*rates, limits) = count(wrong, 4, chunk, slots_per_report=20)
    assert block.counts() == {
        "slots": 205,
        "index_errors": per_slot[0].sum(),
        "slot_errors": per_slot[1].sum(),
        "bits": 205 * 7,
        "bit_errors": wrong.sum(),
    }
    getters = [block.index_error_rate(), block.slot_error_rate(), block.bit_error_rate()]
    assert getters == pytest.approx(np.mean(per_slot, axis=1))
    running = np.cumsum(per_slot, axis=1) / np.arange(1, 206)
    np.testing.assert_allclose(rates, running[:, 19::20], rtol=1e-6)
    at_200 = count(wrong[:200])[0].intervals()
    np.testing.assert_allclose(limits[-1], np.ravel(list(at_200.values())), rtol=1e-6)
    assert count(wrong, 0, chunk)[0].counts() == block.counts()


def test_the_interval_of_independent_slots_is_clopper_pearson():
    wrong = sent_and_wrong()[1]
    exact = binomtest(int(wrong.any(axis=1).sum()), 205).proportion_ci(0.9)
    assert count(wrong, confidence=0.9)[0].intervals()["slot"] == pytest.approx(tuple(exact))


def test_errors_in_whole_groups_count_as_few_trials():
    wrong = np.zeros((1000, 7), bool)
    wrong[:100] = True
    exact = binomtest(5, 50).proportion_ci()
    for interval in count(wrong, slots_per_group=20)[0].intervals().values():
        assert interval == pytest.approx(tuple(exact), rel=0.05)


def test_indices_are_compared_set_by_set():
    block = rcsm.error_counter(SCHEME, compare="indices", slots_per_report=4)
    sent, found = [[0, 1], [0, 2], [1, 2], [1, 3]], [[0, 1], [0, 3], [0, 3], [1, 3]]
    index_rate, slot_rate = stream(block, [sent, found], 2)
    assert index_rate.tolist() == [0.5] and np.isnan(slot_rate).all()
    assert block.counts()["bits"] == 0 and math.isnan(block.bit_error_rate())


def test_counting_starts_again_only_when_the_key_changes():
    sent = sent_and_wrong()[0]
    block = rcsm.error_counter(SCHEME, reset_key=[10, 0.5])
    between_calls(block, 7 * 100, lambda: block.set_reset_key([12, 0.5]))
    between_calls(block, 7 * 150, lambda: block.set_reset_key([12, 0.5]))
    stream(block, [sent, sent], 0, chunk=1)
    assert block.counts()["slots"] == 105


def test_a_label_prints_the_summary_at_the_end(capsys):
    wrong = sent_and_wrong()[1]
    count(wrong)
    assert capsys.readouterr().out == ""
    count(wrong, label="Link A")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "Link A" and lines[3].endswith(f"{wrong.sum()} of 1435")


@pytest.mark.parametrize(
    "options", [{"compare": "bytes"}, {"confidence": 95}, {"slots_per_report": 0}]
)
def test_bad_settings_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        rcsm.error_counter(SCHEME, **options)
