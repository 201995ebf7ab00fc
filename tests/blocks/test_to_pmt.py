"""Metadata and vectors become the PMTs that GNU Radio's own functions would make."""

import numpy as np
import pmt
import pytest
from gnuradio.rcsm.blocks._burst_metadata import packet_to_pmt, to_pmt

pytestmark = pytest.mark.kernels
REALS, COMPLEX = np.arange(6.0).reshape(2, 3) - 0.5, np.array([[1 + 2j, -3j], [0.25, 7]])
DOUBLES = pmt.init_f64vector(6, REALS.ravel().tolist())
FLOATS = pmt.init_c32vector(4, COMPLEX.ravel().tolist())


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (True, pmt.PMT_T),
        (np.False_, pmt.PMT_F),
        (None, pmt.PMT_NIL),
        ({}, pmt.make_dict()),
        ("größe", pmt.intern("größe")),
        (-7, pmt.from_long(-7)),
        (np.int16(5), pmt.from_long(5)),
        (2**40 + 1, pmt.from_long(2**40 + 1)),
        (-1e-300, pmt.from_double(-1e-300)),
        (np.float32(0.5), pmt.from_double(0.5)),
        (np.nan, pmt.from_double(np.nan)),
        ((2**33, 0.25), pmt.make_tuple(pmt.from_uint64(2**33), pmt.from_double(0.25))),
        (b"", pmt.init_u8vector(0, [])),
        (b"\x00\xff\x80", pmt.init_u8vector(3, [0, 255, 128])),
        (REALS, DOUBLES),
        (REALS.astype(np.float32), DOUBLES),
        (REALS.astype(">f8"), DOUBLES),
        (np.asfortranarray(REALS), DOUBLES),
        (COMPLEX, FLOATS),
        (COMPLEX.astype(np.complex64), FLOATS),
        (np.array([[1, -2]], np.int32), pmt.init_s32vector(2, [1, -2])),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value(value, expected):
    assert pmt.serialize_str(to_pmt(value)) == pmt.serialize_str(expected)


@pytest.mark.parametrize("make", [to_pmt, packet_to_pmt])
def test_a_pdu(make):
    metadata = {"mode": {"code": "none", "num_active": 2}, "findings": {}, "snr_db": 3.5}
    pdu = make(metadata, b"abc")
    assert pmt.is_pdu(pdu)
    assert pmt.to_python(pmt.car(pdu)) == metadata | {"findings": None}
    assert pmt.u8vector_elements(pmt.cdr(pdu)) == list(b"abc")
    changed = pmt.dict_add(pmt.car(pdu), pmt.intern("snr_db"), pmt.PMT_T)
    assert pmt.length(pmt.dict_keys(changed)) == 3


def test_packets_that_share_entries_keep_their_own():
    sent = [{"sample": n, "length": 5 + n % 2, "mode": {"code": "none"}} for n in range(4)]
    pdus = [packet_to_pmt(metadata, b"") for metadata in sent]
    pmt.dict_add(
        pmt.dict_delete(pmt.car(pdus[0]), pmt.intern("mode")), pmt.intern("length"), pmt.PMT_F
    )
    assert [pmt.to_python(pmt.car(pdu)) for pdu in pdus] == sent
