"""Every GRC definition agrees with its block: parameters, defaults, ports, setters and help."""

import ast
import inspect
import re
import subprocess
import sys
import types
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import gr, rcsm
from gnuradio.rcsm.blocks.radios import endpoint
from gnuradio.rcsm.channel.impairment_options import IMPAIRMENT_OPTIONS
from gnuradio.rcsm.channel.multipath import FADING_DEFAULTS, NOISE_SETTINGS
from gnuradio.rcsm.channel.options import FLAT_OPTIONS
from gnuradio.rcsm.channel.readers.options import WIDEBAND_OPTIONS
from gnuradio.rcsm.link.receiver import detector_options
from gnuradio.rcsm.modem.registry import DETECTORS
from gnuradio.rcsm.waveforms.registry import DEFAULT_WAVEFORM, WAVEFORMS
from support.grc import DEFINITIONS, ROOT, grc_platform, open_flowgraph, write_flowgraph

FILES = {path.name[5:-10]: path for path in sorted(DEFINITIONS.glob("rcsm_*.block.yml"))}
BLOCKS = [name for name in FILES if name not in ("scheme", "throttle")]
TEXT_TYPES = ("string", "file_open", "file_save", "dir_select")
# Fields that must be filled in before a block, or one of its modes, can be made.
MATRIX = "[[1] * 4] * 10"
FILLED_IN = {"matrix": MATRIX, "channel": MATRIX, "file": "h.npy", "names": "raw.cf32"}
FILLED_IN_FOR = {
    "mimo_channel": {"num_rx": 4, "matrix": "[[1] * 4] * 4", "file": "square.npy"},
    "link_monitor": {"num_tx": 4},
    "multipath_channel": {"num_tx": 4, "num_rx": 10, "paths": MATRIX},
    "recording_source": {"datatype": "'cf32'"},
}


def definition(name):
    return yaml.safe_load(FILES[name].read_text())


def place(name, /, **typed):
    """The block on a canvas beside a scheme, as GRC holds it."""
    fields = {p["id"] for p in definition(name)["parameters"]}
    typed = (
        {k: v for k, v in FILLED_IN.items() if k in fields} | FILLED_IN_FOR.get(name, {}) | typed
    )
    blocks = {"rcsm_scheme_0": ("rcsm_scheme", {"num_tx": 4}), "block": (f"rcsm_{name}", typed)}
    return open_flowgraph(write_flowgraph("canvas.grc", blocks)).get_block("block")


def modes(name):
    """The defaults, then each other choice of each field."""
    yield {}
    for field in definition(name)["parameters"]:
        if name == "transmitter" and field["id"].endswith("_code"):
            continue  # passed as `code`; see test_companion.py
        choices = field.get("options", ["False", "True"] if field["dtype"] == "bool" else [])
        yield from ({field["id"]: c} for c in choices if str(c) != str(field.get("default")))


def errors_of(placed):
    messages = [message for _, message in placed.iter_error_messages()]
    return [message for message in messages if message != "Port is not connected."]


def constructor_parameters(name):
    """By name, with those that **options hands on to a base class or to the detector."""
    found = {}
    for cls in getattr(rcsm, name).__mro__:
        own = list(inspect.signature(cls.__init__).parameters.values())[1:]
        named = {p.name: p.default for p in own if p.kind != p.VAR_KEYWORD}
        if cls.__name__ == "IndexDetector":
            del named["method"]
            named |= {o.name: o.default for o in DETECTORS[name.rsplit("_", 1)[0]].options}
        found = named | found
        if cls.__name__ == "IndexDetector" or not name.endswith("_detector"):
            break
    if name == "multipath_channel":
        found |= FADING_DEFAULTS | dict.fromkeys(NOISE_SETTINGS) | {"seed": 0}
        found |= {o.name: None for o in WIDEBAND_OPTIONS}
    if name == "impairments":
        found |= {o.name: o.default for o in IMPAIRMENT_OPTIONS} | {"seed": 0}
    if name == "mimo_channel":
        found |= {o.name: o.default for o in FLAT_OPTIONS} | {"line_of_sight": None}
        found |= {"model": "fading"}
    if name in ("transmitter", "receiver"):  # Companion shows the default waveform's defaults
        default = WAVEFORMS[DEFAULT_WAVEFORM]
        own = (*default.shared_options, *default.transmit_options)
        found |= {o.name: o.default for o in own if o.name in found}
    if name == "transmitter":
        found["code"] = default.default_code
    if name == "receiver":  # these go in the field for detector options
        found = {
            key: found[key] for key in found if key not in [o.name for o in detector_options()]
        }
    if name == "link_station":  # all but the shared options go in the field for more options
        shared = {o.name: o for one in WAVEFORMS.values() for o in one.shared_options}
        found = {key: found[key] for key in list(found)[: list(found).index("on_packet") + 1]}
        found |= {key: o.default for key, o in shared.items()}
        found |= {o.name: o.default for o in WAVEFORMS["ofdm"].shared_options}
    if name == "demodulator":
        found |= {o.name: o.default for method in DETECTORS.values() for o in method.options}
    return found


def build(name, placed):
    """Run the block's generated code. Returns the block, its arguments, and the code's names."""
    given = {}

    def construct(*positional, **keywords):
        given.update(zip(constructor_parameters(name), positional, strict=False), **keywords)
        return getattr(rcsm, name)(*positional, **keywords)

    names = {"gr": gr, "self": gr.top_block(), "rcsm_scheme_0": rcsm.Scheme(4, 2, 4)}
    exec(placed.templates.render("imports"), names)
    names["rcsm"] = types.SimpleNamespace(**{name: construct})
    exec("self.block = " + placed.templates.render("make"), names)
    return names["self"].block, given, names


@pytest.fixture(autouse=True)
def _folder_with_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # No radio is opened.
    radio = mock.MagicMock(), {"rate": 1e6, "timed": False, "buffer": 0}
    monkeypatch.setattr(endpoint, "open_direction", lambda *_: radio)
    monkeypatch.setattr(endpoint, "check_radio", lambda _: None)
    np.save("h.npy", np.full((10, 4), 1j))
    np.save("square.npy", np.full((4, 4), 1j))
    for file in ("raw.cf32", "payload.bin"):
        Path(file).write_bytes(bytes(256))


def test_each_block_has_a_definition_and_each_definition_a_block():
    assert sorted(BLOCKS) == sorted(rcsm._block_names())
    assert len(FILES) == len(list(DEFINITIONS.glob("*.yml")))


@pytest.mark.parametrize("name", FILES)
def test_the_help_names_every_field_and_grc_accepts_the_defaults(name):
    defined = definition(name)
    assert defined["id"] == f"rcsm_{name}"
    # Every flowgraph needs a scheme, so that alone is in no folder.
    assert re.fullmatch(r"\[RCSM]" + r"/\w+" * (name != "scheme"), defined["category"])
    assert name == "scheme" or defined["asserts"]  # a scheme is checked by making it
    templates = str(defined["templates"].get("make") or defined["templates"]["var_make"])
    for field in defined["parameters"]:
        assert field["label"] in defined["documentation"]
        assert re.search(rf"(\$\{{|% )[^}}\n]*\b{field['id']}\b", templates), field["id"]
    assert errors_of(place(name)) == []


def check_ports(ports, signature, message_ports):
    streams = [port for port in ports if port.domain == "stream"]
    shown = [port for port in streams if not port.hidden]
    assert signature.min_streams() <= len(shown) <= signature.max_streams()
    assert signature.max_streams() <= len(streams)
    for port in shown:
        assert port.item_size == signature.sizeof_stream_item(int(port.key)), port
    if message_ports is not None:
        names = {str(pmt.vector_ref(message_ports, n)) for n in range(pmt.length(message_ports))}
        internal = {"system", "rcsm_end", "rcsm_wake"}
        assert {port.key for port in ports if port.domain == "message"} == names - internal


@pytest.mark.parametrize("name", BLOCKS)
def test_every_mode_builds_the_block_with_the_same_arguments_ports_and_setters(name):
    passed, called = set(), set()
    for number, mode in enumerate(modes(name)):
        outputs = {"recording_sink": "name", "transfer_sink": "path"}
        placed = place(name, **mode, **({outputs[name]: f"out{number}"} if name in outputs else {}))
        assert errors_of(placed) == [], mode
        if name == "recording_source" and mode:
            continue  # each datatype needs another file
        block, given, names = build(name, placed)
        passed |= set(given)
        for key, value in given.items():
            own_field = f"{given.get('waveform')}_{key}"
            key = own_field if own_field in placed.params else key
            if key in placed.params and not isinstance(value, list):
                typed = placed.params[key].get_evaluated()
                assert typed in (value, repr(value)), (mode, key)
        plain = not isinstance(block, gr.hier_block2)
        ins, outs = block.message_ports_in(), block.message_ports_out()
        check_ports(placed.sinks, block.input_signature(), ins if plain else None)
        check_ports(placed.sources, block.output_signature(), outs if plain else None)
        for port in () if plain else placed.ports():
            assert port.domain == "stream" or block.message_port_is_hier(pmt.intern(port.key))
        for callback in placed.get_callbacks():
            called.add(re.match(r"self\.block\.(\w+)\(", callback)[1])
            if callback != "self.block.set_channel(None)":  # has no variable, so GRC drops it
                exec(callback, names)
    assert passed == set(constructor_parameters(name))
    own = [cls for cls in getattr(rcsm, name).__mro__ if "rcsm" in cls.__module__]
    setters = {key for cls in own for key in vars(cls) if key.startswith("set_")}
    assert called == setters - {"set_msg_handler"}


@pytest.mark.parametrize("name", BLOCKS)
def test_defaults_are_those_of_python(name):
    given = build(name, place(name))[1]
    # GRC prints a result unless told not to, and must know how many ports to draw.
    given.pop("label", None)
    given.pop("num_channels", None)
    if name in ("radio_source", "radio_sink"):
        del given["frequency"]  # Python insists on one
    for key, default in constructor_parameters(name).items():
        if key in given and default is not inspect.Parameter.empty:
            assert (given[key] or None) == (default or None) or key in FILLED_IN_FOR.get(name, ())


def test_lists_of_choices_are_those_of_the_registries():
    subprocess.run([sys.executable, ROOT / "scripts/sync-grc", "--check"], check=True)
    marked = re.findall(r"# choices: (\w+)", "".join(path.read_text() for path in FILES.values()))
    assert set(marked) >= {"constellations", "detectors", "equalizers", "waveforms"}


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("scheme", {"num_active": 21}),
        ("scheme", {"num_tx": 256, "num_active": 100}),
        ("scheme", {"constellation": "custom", "points": "[1, 2, 3]"}),
        ("mapper", {"scheme": 4}),
        ("mimo_channel", {"num_rx": 257}),
        ("mimo_channel", {"model": "file", "file": ""}),
        ("cavi_detector", {"step": 0}),
        ("ml_detector", {"noise_var": -1}),
        ("demodulator", {"channel_source": "fixed", "channel": None}),
        ("error_counter", {"confidence": 95}),
        ("slots_to_antennas", {"slot_length": 1025}),
    ],
)
def test_grc_shows_a_bad_value_in_red(name, typed):
    assert errors_of(place(name, **typed))


TEXT_FIELDS = [
    (name, field["id"])
    for name in BLOCKS
    for field in definition(name)["parameters"]
    if field["dtype"] in TEXT_TYPES
]
AWKWARD_TEXT = [
    r"C:\new\table\x.npy",
    "it's \"block\" and rcsm_scheme_0's \\",
    "x'); raise SystemExit; ('",
    '" + str(1) + "x',
    "${id} %s {0} # ü",
    "1e3",
]


@pytest.mark.parametrize(("name", "field"), TEXT_FIELDS)
def test_typed_text_stays_text_in_the_generated_python(name, field, tmp_path):
    mode = {"model": "file"} if name.endswith("_channel") else {}
    for text in AWKWARD_TEXT:
        flowgraph = place(name, **mode, **{field: text}).parent_flowgraph
        grc_platform().Generator(flowgraph, str(tmp_path)).write()
        tree = ast.parse(Path("canvas.py").read_text(encoding="utf-8"))
        constants = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
        assert constants.count(text) == 1
