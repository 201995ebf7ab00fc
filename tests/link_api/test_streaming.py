"""The streaming receiver: the order of its results, its errors, and its memory."""

import gc
import sys
import threading
import time

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.link import Receiver
from gnuradio.rcsm.link.ordered_pool import OrderedPool
from gnuradio.rcsm.waveforms.registry import WAVEFORMS
from support.memory import heap_bytes


def test_tasks_run_side_by_side_and_are_delivered_in_order():
    second_done, results = threading.Event(), []
    pool = OrderedPool(2, results.append)
    pool.submit(lambda: second_done.wait(20) and "first")
    pool.submit(lambda: second_done.set() or "second")
    pool.wait()
    assert results == ["first", "second"]


def test_no_more_threads_than_workers_and_one_delivery_at_a_time():
    threads, events = set(), []

    def task():
        threads.add(threading.get_ident())
        time.sleep(0.002)

    pool = OrderedPool(2, lambda _: events.append(1) or time.sleep(0.001) or events.append(-1))
    for _ in range(40):
        pool.submit(task)
    pool.wait()
    assert len(threads) == 2
    assert threading.get_ident() in threads
    assert events == [1, -1] * 40


def test_a_result_is_delivered_without_a_further_call():
    delivered = threading.Event()
    OrderedPool(2, lambda _: delivered.set()).submit(lambda: None)
    assert delivered.wait(20)


def test_ctrl_c_in_a_task_leaves_nothing_to_wait_for():
    def interrupted():
        raise KeyboardInterrupt

    results, release = [], threading.Event()
    pool = OrderedPool(2, results.append)
    for task in (lambda: release.wait(20), interrupted, release.set):
        pool.submit(task)
    with pytest.raises(KeyboardInterrupt):
        pool.wait()
    pool.wait()
    assert results == [True]


def test_a_slow_consumer_holds_the_producer_back():
    delivered, ahead = [], []
    pool = OrderedPool(2, lambda result: time.sleep(0.002) or delivered.append(result))
    for number in range(40):
        pool.submit(lambda: None)
        ahead.append(number + 1 - len(delivered))
    assert max(ahead) <= 5


def test_an_error_is_told_at_once_raised_later_and_ends_the_delivery():
    told, results = threading.Event(), []
    pool = OrderedPool(2, results.append, lambda error: told.set())
    release = threading.Event()
    for task in (lambda: release.wait(20), lambda: 1 / 0, lambda: "late"):
        pool.submit(task)
    release.set()
    assert told.wait(20)
    with pytest.raises(ZeroDivisionError):
        pool.submit(lambda: "later")
    assert results == [True]


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_memory_grows_by_less_than_50_bytes_a_packet(waveform):
    scheme, count = rcsm.Scheme(2, 1, 2), 100
    x = rcsm.transmit(scheme, [bytes(n % 5) for n in range(count)], waveform=waveform)
    rows = list(np.ascontiguousarray(x.T))
    receiver = Receiver(scheme, 2, lambda _: None, waveform=waveform, sample_rate=1e6, workers=2)

    def held_after(rounds):
        for _ in range(rounds):
            receiver.mark_time(0, (5, 0.5))
            receiver.push(rows, len(x))
        receiver.wait()
        gc.collect()
        return np.array([heap_bytes(), 32 * sys.getallocatedblocks()])

    # Scratch memory grows by a step whenever a thread meets a new case, and a leak all the time.
    grown = np.median(np.diff([held_after(8).sum() for _ in range(20)]))
    assert receiver.counts["packets"] == 20 * 8 * count
    assert grown < 50 * 8 * count
