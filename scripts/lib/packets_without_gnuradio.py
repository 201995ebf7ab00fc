"""Sends a file's worth of packets across one matrix, in an install that has only NumPy.

The matrix is a measured one if RCSM_MEASURED_CHANNELS names the folder of ubilocate_4x4.npy.
"""

import importlib.util
import os
import sys
from pathlib import Path

import numpy as np
from gnuradio import rcsm

SNR_DB = 14


def matrix() -> np.ndarray:
    if folder := os.environ.get("RCSM_MEASURED_CHANNELS"):
        h = rcsm.load_channels(Path(folder) / "ubilocate_4x4.npy")[100]
    else:
        h = rcsm.ChannelModel(4, 4, tx_correlation=0.9).matrices(1, 0, 1)[0]
    return h / np.sqrt(4 * np.mean(abs(h) ** 2))


def main() -> None:
    assert not importlib.util.find_spec("gnuradio.gr"), "this Python has GNU Radio"
    rng, scheme = np.random.default_rng(0), rcsm.Scheme(4, 2, 4)
    packets = [rng.bytes(1000) for _ in range(30)]
    for waveform in ("single_carrier", "ofdm"):
        y = (
            np.pad(rcsm.transmit(scheme, packets, waveform=waveform), ((500, 500), (0, 0)))
            @ matrix().T
        )
        noise_var = rcsm.symbol_energy(scheme, waveform=waveform) / 10 ** (SNR_DB / 10)
        y += np.sqrt(noise_var / 2) * (rng.normal(size=(*y.shape, 2)) @ [1, 1j])
        heard = {
            method: [
                each.payload
                for each in rcsm.receive(scheme, y, waveform=waveform, method=method).packets
            ]
            for method in ("list", "correlator")
        }
        print(
            f"note: {waveform}, of {len(packets)} packets:",
            {name: len(each) for name, each in heard.items()},
        )
        assert heard["list"] == packets, "list lost packets"
        assert len(heard["correlator"]) < len(packets), "the detector makes no difference"

    mapped = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    libraries = [path for path in mapped if "libhwy" in path]
    assert libraries and all(path.startswith(sys.prefix) for path in libraries), libraries


if __name__ == "__main__":
    main()
