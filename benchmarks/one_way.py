"""A file and a live stream over a one-way link that erases 10 % of its bursts.

    python benchmarks/one_way.py [--seconds S] [--files N]

`rcsm transmit` and `rcsm receive` run as processes. The samples pass through this one, which counts
the bursts, erases some and adds noise. For the stream it plays them in real time, as a radio would.
"""

import argparse
import queue
import random
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

LOSS, RATE, FILE_BYTES, GAP = 0.1, 1e6, 5_000_000, 32
DATAGRAM_BYTES, STREAM_BITS_A_SECOND = 1316, 1e6  # seven packets of MPEG-TS
LINK = ["--tx=2", "--active=2", "--constellation=16qam", "--waveform=ofdm"]
SENDING = [*LINK, f"--gap={GAP}", f"--repair={LOSS}", f"--sample-rate={RATE}"]
RECEIVING = [*LINK, "--rx=2", "--datatype=cf32"]
NOISE = np.random.default_rng(0).normal(0, 0.01, (1 << 17, 4)).astype("f4").view(np.complex64)


def start(*arguments: str, **pipes: int) -> subprocess.Popen:
    command = [sys.executable, "-m", "gnuradio.rcsm", *arguments]
    return subprocess.Popen(command, bufsize=0, **{"stdout": subprocess.DEVNULL, **pipes})


def bursts_of(pipe: IO[bytes]) -> Iterator[np.ndarray]:
    """Each burst (samples, 2) with the zeros that end it."""
    data, gap = bytearray(), bytes(16 * GAP)
    while more := pipe.read(1 << 20):
        data += more
        while (end := data.find(gap)) >= 0 and (end := -(-end // 16) * 16 + len(gap)) <= len(data):
            yield np.frombuffer(bytes(data[:end]), np.complex64).reshape(-1, 2)
            del data[:end]


def heard(samples: np.ndarray, rng: random.Random) -> bytes:
    noise = NOISE[rng.randrange(len(NOISE) - len(samples)) :][: len(samples)]
    return (noise + samples * (rng.random() >= LOSS)).tobytes()


def send_file(folder: Path, seed: int) -> tuple[int, bool]:
    """The bursts that were sent, and whether the file arrived."""
    rng, sent, copy = random.Random(seed), folder / "sent", folder / f"copy{seed}"
    sent.write_bytes(rng.randbytes(FILE_BYTES))
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        start("transmit", str(sent), "-", *SENDING, **quiet) as sender,
        start("receive", "-", str(copy), *RECEIVING, stdin=subprocess.PIPE) as receiver,
    ):
        count = 0
        for burst in bursts_of(sender.stdout):
            count += 1
            try:
                receiver.stdin.write(heard(burst, rng))
            except BrokenPipeError:  # it has the file
                continue
    return count, copy.exists() and copy.read_bytes() == sent.read_bytes()


def play(sender: subprocess.Popen, receiver: subprocess.Popen) -> None:
    """Pass bursts on at RATE, each once its last sample would have left, with noise between."""
    waiting: queue.Queue = queue.Queue()
    threading.Thread(target=lambda: list(map(waiting.put, bursts_of(sender.stdout)))).start()
    rng, silence, due = random.Random(0), np.zeros((2000, 2), np.complex64), time.monotonic()
    while receiver.poll() is None:
        samples = silence if waiting.empty() else waiting.get()
        due = max(due, time.monotonic() - 0.01) + len(samples) / RATE
        time.sleep(max(due - time.monotonic(), 0))
        try:
            receiver.stdin.write(heard(samples, rng))
        except BrokenPipeError:
            return


def send_stream(seconds: float) -> tuple[int, np.ndarray]:
    """The datagrams that were sent, and the delay in seconds of each that arrived."""
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        with socket.socket(type=socket.SOCK_DGRAM) as spare:
            spare.bind(("127.0.0.1", 0))
            theirs = spare.getsockname()
        ours.bind(("127.0.0.1", 0))
        flags = [*SENDING, f"--packet-bytes={DATAGRAM_BYTES}", "--timeout=1"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        port = f"udp:{ours.getsockname()[1]}"
        with (
            start("transmit", f"udp:{theirs[1]}", "-", *flags, **pipes) as sender,
            start("receive", "-", port, *RECEIVING, stdin=subprocess.PIPE) as receiver,
        ):
            air = threading.Thread(target=play, args=(sender, receiver))
            air.start()
            time.sleep(3)  # for both to start
            period, delays = 8 * DATAGRAM_BYTES / STREAM_BITS_A_SECOND, []
            count, began = round(seconds / period), time.monotonic()
            for number in range(count + round(1 / period)):
                if number < count:
                    stamp = struct.pack("d", time.monotonic())
                    ours.sendto(stamp.ljust(DATAGRAM_BYTES, b"x"), theirs)
                while (left := began + (number + 1) * period - time.monotonic()) > 0:
                    ours.settimeout(left)
                    try:
                        (then,) = struct.unpack_from("d", ours.recv(DATAGRAM_BYTES))
                    except TimeoutError:
                        break
                    delays.append(time.monotonic() - then)
            air.join()
    return count, np.array(delays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--files", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(args.files):
            count, whole = send_file(Path(folder), seed)
            ratio = count / (FILE_BYTES // 1000)
            print(f"File: {count} bursts, {ratio:.3f} times its own; whole: {whole}", flush=True)
    count, delays = send_stream(args.seconds)
    median, most, worst = np.quantile(delays, [0.5, 0.99, 1])
    print(
        f"Stream: {len(delays)} of {count} datagrams; delay {median:.3f} s at the median, "
        f"{most:.3f} s at 99 %, {worst:.3f} s at most"
    )


if __name__ == "__main__":
    main()
