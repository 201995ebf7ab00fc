"""`rcsm station` hears and answers through the stand-ins for real radios."""

import json
import os
import subprocess
import sys

import numpy as np
from gnuradio import rcsm
from gnuradio.rcsm.station import frames
from support.radio_commands import mixing_channel, over_the_air
from support.recordings import read_interleaved, stored_bytes
from support.uhd_stand_in import Usrps

SCHEME = rcsm.Scheme(2, 1)
FLAGS = (
    "--rx 2 --tx 2 --sample-rate 1e6 --frequency 915e6 --gain 30 --tx-gain 10 "
    "--address 1 --peer 2 --udp-out 9 --json --status-seconds 0.1"
)


def call_of_the_peer():
    call = frames.pack(frames.Frame(2, 1, session=77, wants_answer=True))
    return over_the_air(mixing_channel(2) @ rcsm.transmit(SCHEME, [call], waveform="ofdm").T)


def run_until_it_has_answered(device, **variables):
    command = [sys.executable, "-m", "gnuradio.rcsm", "station", device, *FLAGS.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | variables) as station:
        try:
            statuses = map(json.loads, station.stdout)
            before = next(one for one in statuses if one["frames_heard"])["frames_sent"]
            next(one for one in statuses if one["frames_sent"] > before + 3)
        finally:
            station.terminate()


def answers_in(samples):
    heard = rcsm.receive(SCHEME, over_the_air(samples).T, waveform="ofdm").packets
    return [one for one in (frames.parse(packet.payload) for packet in heard) if one.peer_session]


def test_on_a_usrp_each_burst_is_timed_just_ahead(monkeypatch, tmp_path):
    usrps = Usrps(monkeypatch, tmp_path)
    usrps.put_on_air(call_of_the_peer())
    run_until_it_has_answered("uhd:addr=first")
    sink, source = usrps.opened
    assert [one.called("set_gain")[0][0] for one in (sink, source)] == [10, 30]
    assert answers_in(sink.samples())[0][:4:3] == (1, 77)
    assert len(sink.tags("tx_time")) == len(sink.tags("packet_len")) > 1


def test_on_a_soapy_radio_zeros_drive_each_turn_out(soapy_variables, tmp_path):
    air, sent = tmp_path / "air", tmp_path / "sent"
    air.write_bytes(stored_bytes(call_of_the_peer()))
    run_until_it_has_answered(f"soapy:driver=rcsm_test,air={air},sent={sent}", **soapy_variables)
    samples = read_interleaved(sent, 2)
    assert answers_in(samples)[0][:4:3] == (1, 77)
    assert np.diff(np.flatnonzero(samples.any(axis=0))).max() > 1000
