"""A small real call of each public name that takes `**options`, whose signature proves nothing."""

import warnings

import numpy as np
from gnuradio import rcsm

SCHEME = rcsm.Scheme(2, 1, 2)
_Y, _H = np.ones((1, 2, 2), np.complex64), np.eye(2, dtype=np.complex64)
_PATHS = rcsm.channel.Paths(np.ones((1, 1, 2, 2), np.complex64), np.zeros((1, 1)))
_SWEEP = {"num_rx": 2, "num_tx": 2, "num_active": 1, "slot_length": 2, "workers": 1}

CALLS = {
    "Impairments": lambda **k: rcsm.Impairments(2, 1e6, **k),
    "Impairments.change": lambda **k: rcsm.Impairments(2, 1e6).change(**k),
    "MultipathChannel": lambda **k: rcsm.MultipathChannel(2, 2, 1e6, **k),
    "MultipathChannel.change": lambda **k: rcsm.MultipathChannel(2, 2, 1e6).change(**k),
    "MultipathChannel.replay": lambda **k: rcsm.MultipathChannel.replay(_PATHS, 1e6, **k),
    "cavi_detector": lambda **k: rcsm.cavi_detector(SCHEME, 2, **k),
    "correlator_detector": lambda **k: rcsm.correlator_detector(SCHEME, 2, **k),
    "demodulate": lambda **k: rcsm.demodulate(SCHEME, _Y, _H, 0.1, **k),
    "demodulator": lambda **k: rcsm.demodulator(SCHEME, 2, **k),
    "detect_indices": lambda **k: rcsm.detect_indices(SCHEME, _Y, _H, 0.1, **k),
    "impairments": lambda **k: rcsm.impairments(2, 1e6, **k),
    "impairments.change": lambda **k: rcsm.impairments(2, 1e6).change(**k),
    "list_detector": lambda **k: rcsm.list_detector(SCHEME, 2, **k),
    "mimo_channel": lambda **k: rcsm.mimo_channel(SCHEME, 2, **k),
    "ml_detector": lambda **k: rcsm.ml_detector(SCHEME, 2, **k),
    "multipath_channel": lambda **k: rcsm.multipath_channel(2, 2, 1e6, **k),
    "multipath_channel.change": lambda **k: rcsm.multipath_channel(2, 2, 1e6).change(**k),
    "receive": lambda **k: rcsm.receive(SCHEME, _Y[0], **k),
    "receiver": lambda **k: rcsm.receiver(SCHEME, 2, **k),
    "receiver.set_detector": lambda method="list", **k: rcsm.receiver(SCHEME, 2).set_detector(
        method, **k
    ),
    "sweep": lambda **k: rcsm.sweep(**_SWEEP | k),
    "symbol_energy": lambda **k: rcsm.symbol_energy(SCHEME, **k),
    "transmit": lambda **k: rcsm.transmit(SCHEME, [b"x"], **k),
    "transmitter": lambda **k: rcsm.transmitter(SCHEME, **k),
    "transmitter.set_mode": lambda **k: rcsm.transmitter(SCHEME, waveform="ofdm").set_mode(**k),
}


def call(name, keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        CALLS[name](**keywords)
