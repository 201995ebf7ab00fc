"""TCP and ping between two `rcsm station` processes, with `rcsm air` between them.

Each of the three has a network namespace of its own, so this needs root, ping and iperf3. The air
is 2×2, TGn-D, 1 MS/s and 25 dB, and each radio is 5 ms late in each direction. It fails if a
target is missed.
"""

import argparse
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

RCSM = [sys.executable, "-m", "gnuradio.rcsm"]
SIZE = "--rx 2 --tx 2 --sample-rate 1e6"
PEER = "192.0.2.2"
PING_SECONDS = 0.02
# (share erased, two frequencies): the least Mb/s, and the longest mean round trip in ms.
TARGETS = {(0.0, False): (2.2, 200), (0.1, False): (1.7, 300)}


class Link:
    """The processes "air", "a" and "b", each in a namespace, and programs beside them."""

    def __init__(self, stack: contextlib.ExitStack, air: str, two_frequencies: bool) -> None:
        self._stack, self.processes = stack, dict[str, Any]()
        self._commands = {"air": f"air --host 0.0.0.0 {SIZE} --channel tgn-d {air}"}
        for place in "air", "a", "b":
            self._ip(f"netns add {self._name(place)}")
            stack.callback(self._ip, f"netns delete {self._name(place)}")
        for number, place in enumerate("ab", 1):
            here, there = f"-n {self._name(place)}", f"-n {self._name('air')}"
            self._ip(
                f"{here} link add air type veth peer name to-{place} netns {self._name('air')}"
            )
            for side, device, host in (here, "air", 2), (there, f"to-{place}", 1):
                self._ip(f"{side} address add 10.0.{number}.{host}/24 dev {device}")
                self._ip(f"{side} link set {device} up")
            tuning = "--frequency 2.45e9"
            if two_frequencies:
                tuning = f"--frequency 2.4{number}e9 --tx-frequency 2.4{3 - number}e9"
            self._commands[place] = (
                f"station air:10.0.{number}.1:5600 {SIZE} {tuning} --address {number} "
                f"--peer {3 - number} --tun rcsm0 --ip 192.0.2.{number}/30 --status-seconds 1000"
            )
        for place in self._commands:
            self.start(place)
        for place in "ab":
            while not json.loads(self.processes[place].stdout.readline())["linked"]:
                pass

    def start(self, place: str) -> None:
        self.processes[place] = self.run(place, [*RCSM, *self._commands[place].split(), "--json"])

    def run(self, place: str, command: list[str]) -> "subprocess.Popen[str]":
        command = ["ip", "netns", "exec", self._name(place), *command]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def ping(self, seconds: float) -> "subprocess.Popen[str]":
        count = round(seconds / PING_SECONDS)
        return self.run("a", f"ping -n -D -i {PING_SECONDS} -c {count} -W 2 {PEER}".split())

    def finish(self, place: str) -> dict[str, Any]:
        """Stop a process, and give its last status."""
        self.processes[place].terminate()
        return dict(json.loads(self.processes[place].communicate()[0].splitlines()[-1]))

    def _name(self, place: str) -> str:
        return f"rcsm-benchmark-{os.getpid()}-{place}"

    def _ip(self, words: str) -> None:
        subprocess.run(["ip", *words.split()], check=True)


@contextlib.contextmanager
def link_with(args: argparse.Namespace, erase: float, two: bool = False) -> Iterator[Link]:
    with contextlib.ExitStack() as stack:
        air = f"--snr-db 25 --latency {args.latency} --erase {erase} --seed {args.seed}"
        yield Link(stack, air, two)


def cpu_seconds(link: Link) -> np.ndarray:
    """Of the link's processes, of all else on this machine, and taken by a hypervisor."""
    files = (Path(f"/proc/{process.pid}/stat") for process in link.processes.values())
    own = sum(sum(map(int, file.read_text().rpartition(")")[2].split()[11:13])) for file in files)
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return np.array([own, sum(ticks[:3]) - own, ticks[7]]) / os.sysconf("SC_CLK_TCK")


def speed(args: argparse.Namespace, erase: float, two: bool) -> bool:
    with link_with(args, erase, two) as link:
        link.run("b", ["iperf3", "--server", "--one-off", "--json"])
        idle = re.findall(r"time=([\d.]+)", link.ping(0.5).communicate()[0])
        send = f"iperf3 --client {PEER} --time {args.seconds} --json -C {args.congestion}"
        before = cpu_seconds(link)
        transfer, ping = link.run("a", send.split()), link.ping(args.seconds)
        report, pings = json.loads(transfer.communicate()[0]), ping.communicate()[0]
        load, others, stolen = (cpu_seconds(link) - before) / args.seconds
        status = link.finish("a")
    if "error" in report:
        sys.exit(f"iperf3: {report['error']}")
    rate = report["end"]["sum_received"]["bits_per_second"] / 1e6
    times = np.array(re.findall(r"time=([\d.]+)", pings), float)
    sent = round(args.seconds / PING_SECONDS)
    print(
        f"{'Two frequencies' if two else 'One frequency'}, {erase:.0%} erased: {rate:.2f} Mb/s; "
        f"{sent - len(times)} of {sent} pings lost; round trip {times.mean():.0f} ms, 99 % within "
        f"{np.percentile(times, 99):.0f}, idle {np.median(np.array(idle, float)):.0f}; "
        f"{' '.join(map(str, status['mode'].values()))}; {status['timeouts']} timeouts; "
        f"{load:.2f} cores, beside {max(others, 0):.2f} for other work and {stolen:.2f} stolen",
        flush=True,
    )
    least, longest = TARGETS.get((erase, two), (0, np.inf))
    return bool(rate >= least and times.mean() < longest and len(times) > 0.99 * sent)


def restarts(args: argparse.Namespace) -> bool:
    """Kill each process, and time the first answer to a ping sent after its new start."""
    slowest = 0.0
    with link_with(args, 0.0) as link:
        for place in "air", "b", "a":
            link.processes[place].kill()
            time.sleep(1)
            began = time.monotonic()
            link.start(place)
            command = f"until ping -c 1 -W 0.1 {PEER}; do sleep 0.01; done >/dev/null 2>&1"
            link.run("a", ["sh", "-c", command]).wait(20)
            slowest = max(slowest, seconds := time.monotonic() - began)
            print(f"After a restart of {place}, ping is answered in {seconds:.2f} s", flush=True)
    return slowest < 2


def memory(args: argparse.Namespace) -> bool:
    """Each process's resident memory, in ten steps of light traffic."""
    sizes = []
    with link_with(args, 0.1) as link:
        load = f"ping -q -n -i 0.2 -s 8000 -w {args.seconds} {PEER}"
        ping = link.run("a", load.split())
        for _ in range(10):
            time.sleep(args.seconds / 10)
            files = (Path(f"/proc/{one.pid}/statm") for one in link.processes.values())
            pages = [int(file.read_text().split()[1]) for file in files]
            sizes.append(np.array(pages) * os.sysconf("SC_PAGE_SIZE") / 1e6)
            print("MB of the air and the stations:", *sizes[-1].round(1), flush=True)
        print(*ping.communicate()[0].splitlines()[-2:], link.finish("a"), sep="\n")
    return bool((np.min(sizes[-2:], axis=0) < np.max(sizes[:3], axis=0) + 5).all())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="?", default="speed", choices=("speed", "restarts", "memory"))
    parser.add_argument("--seconds", type=int, default=20, help="of each transfer")
    parser.add_argument("--erase", type=float, nargs="+", default=[0.0, 0.1])
    parser.add_argument("--two-frequencies", action="store_true")
    parser.add_argument("--latency", type=float, default=0.005)
    parser.add_argument("--seed", type=int, default=0, help="of the channel")
    parser.add_argument("--congestion", default="cubic", help="TCP's congestion control")
    args = parser.parse_args()
    if not (shutil.which("ping") and shutil.which("iperf3")):
        sys.exit("install ping and iperf3; on Debian: apt install iputils-ping iperf3")
    if args.what == "speed":
        met = [speed(args, erase, args.two_frequencies) for erase in args.erase]
    else:
        met = [restarts(args) if args.what == "restarts" else memory(args)]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
