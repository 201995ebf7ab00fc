"""Write, compile and run GNU Radio Companion flowgraphs as a user's tools would."""

import functools
import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
DEFINITIONS = ROOT / "grc"


def require_companion():
    """conda's gnuradio-core comes without it."""
    if not importlib.util.find_spec("gnuradio.grc"):
        pytest.skip("GNU Radio Companion is not installed")


def grc_environment(home):
    """An environment in which GRC finds this checkout's blocks and none of the user's settings."""
    own = {"HOME": str(home), "GRC_BLOCKS_PATH": str(DEFINITIONS), "GR_CONF_LOG_LOG_FILE": "stderr"}
    return {**os.environ, **own}


def grcc(flowgraphs, folder):
    """Compile .grc files with the real grcc, in one call since it is slow. Returns the scripts."""
    require_companion()
    folder = Path(folder)
    command = [sys.executable, "-c", "from gnuradio.grc.compiler import main; main()"]
    done = subprocess.run(
        [*command, "-o", str(folder), *map(str, flowgraphs)],
        env=grc_environment(folder),
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    names = [yaml.safe_load(Path(f).read_text())["options"]["parameters"]["id"] for f in flowgraphs]
    return [folder / f"{name}.py" for name in names]


@functools.cache
def grc_platform():
    """GRC's block library, loaded once a process."""
    require_companion()
    from gnuradio import gr
    from gnuradio.grc.core import Messages
    from gnuradio.grc.core.platform import Platform
    from gnuradio.rcsm.cli._doctor_probes import companion_arguments

    # It keeps the standard output of its import, which may be a capture that has been closed.
    Messages.MESSENGERS_LIST[:] = [lambda text: sys.stdout.write(text)]
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    platform = Platform(name="test", version_parts=version, **companion_arguments())
    stock = Path(gr.prefix()) / "share" / "gnuradio" / "grc" / "blocks"
    platform.build_library([str(stock), str(DEFINITIONS)])
    return platform


def open_flowgraph(path):
    """The flowgraph as GRC holds it, validated."""
    platform = grc_platform()
    flowgraph = platform.make_flow_graph(str(path))
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def grc_errors(path):
    """What GRC would show in red."""
    return [f"{where}: {error}" for where, error in open_flowgraph(path).iter_error_messages()]


def generate(path, folder):
    """What grcc does, in this process and much faster from the second call. Returns the script."""
    flowgraph = open_flowgraph(path)
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    generator = grc_platform().Generator(flowgraph, str(folder))
    generator.write()
    return Path(generator.file_path)


def write_flowgraph(path, blocks, connections=()):
    """Write a headless .grc. `blocks` maps a name to (GRC id, parameters as they are typed).

    A connection is (source, port, sink, port). Parameters that are left out take their defaults.
    """
    path = Path(path)
    options = {"id": path.stem, "generate_options": "no_gui", "run_options": "run"}
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    content = {
        "options": {"parameters": options, "states": dict(states)},
        "blocks": [
            {
                "name": name,
                "id": block_id,
                "parameters": {key: str(value) for key, value in parameters.items()},
                "states": dict(states),
            }
            for name, (block_id, parameters) in blocks.items()
        ],
        "connections": [[str(part) for part in connection] for connection in connections],
        "metadata": {"file_format": 1},
    }
    path.write_text(yaml.safe_dump(content))
    return path


def load_top_block(script):
    """The top block class of a generated script."""
    spec = importlib.util.spec_from_file_location(Path(script).stem, script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, Path(script).stem)


def run_script(script, *arguments, timeout=100):
    """Run a generated script to its end. Returns what it printed."""
    folder = Path(script).parent
    done = subprocess.run(
        [sys.executable, str(script), *map(str, arguments)],
        cwd=folder,
        env={**grc_environment(folder), "QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


_DRIVE_QT = """
import importlib, sys, time
from PyQt5 import Qt
app = Qt.QApplication([])
top = getattr(importlib.import_module(sys.argv[1]), sys.argv[1])()

def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        app.processEvents()
        time.sleep(0.02)

top.start()
if hasattr(top, "flowgraph_started"):  # later releases' probes wait for this
    top.flowgraph_started.set()
top.show()
try:
    exec(sys.argv[2])
finally:
    top.stop()
    top.wait()
"""


def run_qt_script(script, code):
    """Start a generated Qt flowgraph off screen, run `code`, and stop. Returns what it printed.

    `code` sees the flowgraph as `top`, and `wait_until(condition)`, which keeps the window alive.
    """
    driver = Path(script).with_name("drive_qt.py")
    driver.write_text(_DRIVE_QT)
    return run_script(driver, Path(script).stem, code)


def printed_counts(text, kind):
    """{title: (errors, trials)} from the summaries that error counters print."""
    found = re.findall(rf"^(\S.*)\n(?:  .*\n)*?  {kind} error rate .* (\d+) of (\d+)", text, re.M)
    return {title: (int(errors), int(trials)) for title, errors, trials in found}
