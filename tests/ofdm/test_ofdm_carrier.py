"""OFDM acquires a carrier that is up to a tenth of the sample rate off."""

import numpy as np
import pytest
from gnuradio import rcsm
from support import ofdm_air as air
from support.ofdm_link import QPSK, cross, fading, heard, receive


@pytest.mark.parametrize(
    ("size", "offset"),
    [
        *((64, offset) for offset in (0.1, -0.1, 1 / 32, -3 / 32, 1 / 16, 0.049)),
        *((size, sign * 0.1) for size, sign in [(128, 1), (256, -1), (512, 1), (1024, -1)]),
    ],
)
def test_the_offset_is_corrected_and_measured(size, offset):
    def radio(y):
        return air.turn(y, offset) + 0.1

    scheme, channel = rcsm.Scheme(2, 1, 2, "16qam"), fading(num_rx=2)
    outcome = cross(channel, 25, scheme=scheme, count=3, length=200, after=radio, fft_size=size)
    assert (outcome.lost, outcome.named()) == (0, {})
    assert outcome.median("carrier_offset") == pytest.approx(offset, abs=2e-5)


def test_a_far_carrier_costs_no_headers():
    y = heard(fading("tgn-e"), -2, count=200, length=0)[1]

    def headers(offset):
        reception = receive(QPSK, air.turn(y, offset))
        return len(reception.packets) + sum("length" in one for one in reception.failures)

    # The noise turns with the signal, so the same bursts are the weak ones.
    near = headers(0.005)
    assert 100 < near < 190
    assert min(headers(0.1), headers(-0.08)) > near - np.sqrt(near)
