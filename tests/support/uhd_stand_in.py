"""Stands in for gr-uhd's source and sink, so that no test opens a device or searches for one.

`Usrps` puts it into each radio's process. Every call is checked against the signatures of the
installed gr-uhd's own classes. The device argument `fault` is one of unlocked, apart (the boards'
times), late (each burst), stall, and off_tune.
"""

import os
import pickle
import re
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr

try:
    from gnuradio import uhd
except ImportError:  # as in conda's gnuradio-core
    import pytest

    pytest.skip("gr-uhd is not installed", allow_module_level=True)

_REAL = {"sink": uhd.usrp_sink, "source": uhd.usrp_source}
_FOLDER = "RCSM_TEST_USRPS"
_PORT = pmt.intern("async_msgs")


def _accepts(annotation, value):
    if annotation.endswith("]"):
        inner = annotation[:-1].partition("[")[2]
        return isinstance(value, list) and all(_accepts(inner, each) for each in value)
    name = annotation.rpartition(".")[2]
    plain = {"float": (int, float), "int": int, "str": str, "bool": bool}
    plain |= {"SupportsFloat": plain["float"], "SupportsInt": int}
    if name in plain:
        return isinstance(value, plain[name]) and (name != "int" or value >= 0)
    return any(kind.__name__ == name for kind in type(value).__mro__)


def check_call(kind, method, arguments):
    """Fail unless one overload of the installed class's method takes these positional arguments."""
    signatures = getattr(_REAL[kind], method).__doc__
    for listed in re.findall(rf"{method}\(self: [\w.]+(.*)\) ->", signatures):
        parameters = re.findall(r", \w+: ([\w.]+(?:\[[\w.]+\])?)( = )?", listed)
        required = sum(not default for _, default in parameters)
        if required <= len(arguments) <= len(parameters) and all(
            _accepts(annotation, value)
            for (annotation, _), value in zip(parameters, arguments, strict=False)
        ):
            return
    raise AssertionError(f"usrp_{kind}.{method} does not take {arguments}:\n{signatures}")


class StandIn(gr.sync_block):
    """A sink that keeps what it gets, or a source that plays the air and then zeros."""

    def __init__(self, kind, arguments):
        check_call(kind, "__init__", arguments)
        assert arguments[1].cpu_format == "fc32"
        ports = [np.complex64] * len(arguments[1].channels)
        super().__init__("usrp", *((ports, None) if kind == "sink" else (None, ports)))
        self.message_port_register_out(_PORT)
        self.kind, self.device, self.epoch = kind, arguments[0], time.monotonic() - 1000
        self.settings = {"samp_rate": 1e6, "gain": 0.0}
        folder = Path(os.environ[_FOLDER])
        self.events = (folder / f"{time.monotonic_ns():020}.usrp").open("wb", buffering=0)
        self.note("open", kind, self.device, *arguments[2:])
        air = folder / "air.npy"
        self.air = np.load(air) if air.exists() else np.zeros((len(ports), 0))

    def note(self, *event):
        self.events.write(pickle.dumps(event))

    def has(self, fault):
        return f"fault={fault}" in self.device

    def work(self, inputs, outputs):
        if self.has("stall"):
            if self.kind == "source":
                gr.logger("usrp_source").warn("USRP Source Block caught rx error: LATE_COMMAND")
            time.sleep(0.1)
            return 0
        return self.take(inputs) if self.kind == "sink" else self.give(outputs)

    def take(self, inputs):
        self.note("samples", np.array(inputs))
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.note("tag", str(tag.key), tag.offset, pmt.to_python(tag.value))
            if self.has("late") and str(tag.key) == "tx_time":
                event = pmt.list1(pmt.intern("time_error"))
                report = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), event)
                self.message_port_pub(_PORT, pmt.cons(pmt.intern("uhd_async_msg"), report))
        return len(inputs[0])

    def give(self, outputs):
        if not self.nitems_written(0):
            now = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0.25))
            self.add_item_tag(0, 0, pmt.intern("rx_time"), now)
        count = min(len(outputs[0]), 10_000)
        piece, self.air = self.air[:, :count], self.air[:, count:]
        for output, row in zip(outputs, piece, strict=True):
            output[:count] = np.pad(row, (0, count - len(row)))
        time.sleep(count / self.settings["samp_rate"])
        return count

    def __getattr__(self, method):
        if not hasattr(_REAL["sink"], method) or hasattr(gr.block, method):
            return super().__getattr__(method)

        def call(*arguments):
            check_call(self.kind, method, arguments)
            self.note(
                method,
                *(a.get_real_secs() if "time_spec" in str(type(a)) else a for a in arguments),
            )
            if method.startswith("set_"):
                self.settings[method[4:]] = arguments[0]
                return None
            return self.answer(method[4:], *arguments)

        return call

    def answer(self, what, *arguments):
        if what == "time_now":
            ahead = 0.4 * sum(arguments) * self.has("apart")
            return uhd.time_spec(time.monotonic() - self.epoch + ahead)
        if what == "samp_rate":
            master = re.search(r"master_clock_rate=([^,]+)", self.device)
            clock = float(master[1]) if master else 200e6
            return clock / round(clock / self.settings[what])
        return {
            **self.settings,
            "center_freq": self.settings.get("center_freq", 0) + 1e5 * self.has("off_tune"),
            "num_mboards": max(self.device.count("addr"), 1),  # as a B2xx, it ignores serial0=
            "freq_range": uhd.meta_range_t(70e6, 6e9),
            "gain_range": uhd.meta_range_t(0.0, 76.0),
            "mboard_sensor_names": ["ref_locked", "mimo_locked"],
            "mboard_sensor": SimpleNamespace(to_bool=lambda: not self.has("unlocked")),
        }[what]


def install():
    uhd.usrp_sink = lambda *arguments: StandIn("sink", arguments)
    uhd.usrp_source = lambda *arguments: StandIn("source", arguments)


class Opened:
    """What one stand-in was told and given."""

    def __init__(self, path):
        self.calls = []
        with path.open("rb") as file:
            while file.peek():
                self.calls.append(pickle.load(file))
        self.kind, self.device, *self.length_tag = self.called("open")[0]

    def called(self, method):
        return [call[1:] for call in self.calls if call[0] == method]

    def samples(self):
        return np.hstack([piece for (piece,) in self.called("samples")])

    def tags(self, key):
        return sorted((offset, value) for name, offset, value in self.called("tag") if name == key)


class Usrps:
    """From now on, every Python that starts has the stand-ins in gr-uhd's place."""

    def __init__(self, monkeypatch, folder):
        self._folder = folder
        # Python passes over an error in this file, and would then have the real ones.
        (folder / "sitecustomize.py").write_text(
            "import os, sys, traceback\n"
            f"sys.path.append({str(Path(__file__).parent)!r})\n"
            "try:\n    import uhd_stand_in\n    uhd_stand_in.install()\n"
            "except BaseException:\n    traceback.print_exc()\n    os._exit(99)\n"
        )
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        monkeypatch.setenv(_FOLDER, str(folder))

    @property
    def opened(self):
        return [Opened(path) for path in sorted(self._folder.glob("*.usrp"))]

    def put_on_air(self, samples):
        np.save(self._folder / "air.npy", samples)
