"""rcsm doctor on a healthy install, and on ones broken as users break them."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import types

import numpy as np
import pytest
from gnuradio.rcsm.cli import _doctor_checks as checks
from support.grc import require_companion

DOCTOR = f"{shlex.quote(sys.executable)} -m gnuradio.rcsm doctor"
COMPANION = DOCTOR.replace("doctor", "companion")


def shell(command, home):
    environment = {**os.environ, "HOME": str(home)}
    environment.pop("GRC_BLOCKS_PATH", None)
    return subprocess.run(
        ["sh", "-c", command], env=environment, capture_output=True, text=True, timeout=200
    )


def test_the_documented_step_makes_this_checkout_healthy(tmp_path):
    done = shell(f'eval "$({DOCTOR} --env)"; {DOCTOR}', tmp_path)
    if "from another version of gr-rcsm" in done.stdout:
        pytest.skip("an installed gr-rcsm hides this checkout's blocks from Companion")
    assert done.returncode == 0, done.stdout + done.stderr
    companion = "finds all" if importlib.util.find_spec("gnuradio.grc") else "not installed"
    for expected in (f"Companion  {companion}", "no errors", "in use", "No faults found."):
        assert expected in done.stdout


def test_the_settings_keep_what_was_there_and_survive_odd_paths(tmp_path, monkeypatch):
    from gnuradio.rcsm.cli import doctor

    monkeypatch.setattr(checks, "PACKAGE", tmp_path / "it's $here")
    script = f'GRC_BLOCKS_PATH=/mine\n{doctor._shell_settings()}\necho "$GRC_BLOCKS_PATH"'
    assert shell(script, tmp_path).stdout == f"{tmp_path}/it's $here/grc:/mine\n"


def test_blocks_that_companion_cannot_find_are_a_fault(tmp_path):
    finding = checks.check_companion([str(tmp_path)], "rcsm")
    assert finding.status == "FAULT"
    assert 'eval "$(rcsm doctor --env)"' in finding.cure


def test_an_older_install_that_hides_the_blocks_is_named(tmp_path):
    (tmp_path / "rcsm_mapper.block.yml").write_text("id: rcsm_mapper\n")
    finding = checks.check_companion([str(checks.PACKAGE / "grc"), str(tmp_path)], "rcsm")
    assert finding.status == "FAULT"
    assert str(tmp_path) in finding.text


def test_a_companion_whose_python_lacks_the_package_is_a_fault(tmp_path, monkeypatch):
    (tmp_path / "grcc").write_text(f"#!{os.path.realpath(sys.executable)} -IS\n")
    (tmp_path / "grcc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    finding = checks.check_companion([str(checks.PACKAGE / "grc")], "rcsm")
    assert (finding.status, "No module named" in finding.text) == ("FAULT", True)


def test_missing_gtk_is_a_fault_and_stops_the_command(tmp_path, monkeypatch):
    (tmp_path / "gi.py").write_text(
        "def require_version(name, version): raise ValueError(f'Namespace {name} not available')"
    )
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{checks.SITE}")
    finding = checks.check_companion([str(checks.PACKAGE / "grc")], "rcsm")
    assert (finding.status, "Gtk not available" in finding.text) == ("FAULT", True)
    done = shell(COMPANION, tmp_path)
    assert (done.returncode, done.stderr.count("\n"), "gir1.2-gtk" in done.stderr) == (1, 1, True)


def test_the_command_starts_companion_with_our_blocks_and_an_example(tmp_path, monkeypatch):
    require_companion()
    (tmp_path / "gnuradio-companion").write_text(
        "import os, sys; print(os.environ['GRC_BLOCKS_PATH'], *sys.argv[1:], sep='\\n')"
    )
    (tmp_path / "gnuradio-companion").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    blocks, example = shell(f"DISPLAY=:99 {COMPANION} link_live", tmp_path).stdout.splitlines()
    assert blocks == str(checks.PACKAGE / "grc")
    assert example == str((checks.PACKAGE / "examples/link_live.grc").resolve())
    assert "needs a display" in shell(f"DISPLAY= {COMPANION}", tmp_path).stderr
    assert "no file lost.grc; the examples are" in shell(f"{COMPANION} lost.grc", tmp_path).stderr


@pytest.mark.parametrize("same", [True, False])
def test_numpy_is_compared_with_the_one_beside_gnuradio(tmp_path, same):
    version = "1.24.2" if np.__version__.startswith("1.") == same else "2.2.4"
    folder = tmp_path / f"numpy-{version}.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Name: numpy\nVersion: {version}\n")
    finding = checks.check_numpy(tmp_path)
    assert finding.status == ("ok" if same else "FAULT")
    assert finding.cure.endswith(f"pip install numpy=={version}") != same


@pytest.fixture
def in_a_venv(tmp_path, monkeypatch):
    """The cure depends on the kind of install."""
    monkeypatch.setattr(sys, "prefix", str(tmp_path))


@pytest.mark.usefixtures("in_a_venv")
def test_a_broken_package_is_named_with_a_cure_that_keeps_numpy(tmp_path, monkeypatch):
    (tmp_path / "h5py.py").write_text("raise ValueError('binary incompatibility')")
    monkeypatch.syspath_prepend(tmp_path)
    (finding,) = checks.check_packages()
    assert (finding.topic, finding.status) == ("h5py", "warning")
    assert "binary incompatibility" in finding.text
    assert finding.cure.endswith(f"h5py numpy=={np.__version__}")


@pytest.mark.usefixtures("in_a_venv")
def test_a_missing_extra_is_named_with_its_command_and_is_no_fault(monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf", None)
    (finding,) = (each for each in checks.check_extras() if "Touchstone" in each.text)
    assert finding.status == "absent"
    assert "install scikit-rf" in finding.cure


def test_a_package_that_a_link_needs_is_a_fault_and_the_link_says_so(tmp_path, monkeypatch):
    (tmp_path / "tqdm.py").write_text("raise ModuleNotFoundError('No module tqdm', name='tqdm')")
    monkeypatch.syspath_prepend(tmp_path)
    assert [(each.topic, each.status) for each in checks.check_packages()] == [("tqdm", "FAULT")]
    link = DOCTOR.replace("doctor", "link")
    done = shell(f"PYTHONPATH={shlex.quote(str(tmp_path))}:$PYTHONPATH {link}", tmp_path)
    assert done.returncode == 1
    assert "tqdm; `rcsm doctor` says how" in done.stderr


def test_a_crash_in_gnuradio_is_reported_and_fails_the_command(tmp_path):
    shutil.copytree(checks.PACKAGE, tmp_path / "gnuradio" / "rcsm")
    (tmp_path / "gnuradio" / "__init__.py").touch()
    (tmp_path / "gnuradio" / "gr").mkdir()
    (tmp_path / "gnuradio" / "gr" / "__init__.py").write_text("import os; os.kill(os.getpid(), 9)")
    done = shell(f"PYTHONPATH={shlex.quote(str(tmp_path))} {DOCTOR}", tmp_path)
    assert done.returncode == 1
    assert "FAULT   GNU Radio  crashed with signal 9" in done.stdout


def test_block_folders_are_found_where_companion_wants_its_prefix(monkeypatch):
    require_companion()
    from gnuradio import gr
    from gnuradio.rcsm.cli import _doctor_probes

    class CondaConfig:
        def __init__(self, version, install_prefix, version_parts=None, name=None, prefs=None):
            self.block_paths = [f"{install_prefix}/blocks"]

    module = types.SimpleNamespace(Config=CondaConfig)
    monkeypatch.setitem(sys.modules, "gnuradio.grc.core.Config", module)
    assert _doctor_probes.gnuradio()["block_folders"] == [f"{gr.prefix()}/blocks"]


def test_gnuradio_without_companion_is_no_fault(monkeypatch):
    from gnuradio.rcsm.cli import _doctor_probes

    monkeypatch.setitem(sys.modules, "gnuradio.grc", None)
    assert _doctor_probes.gnuradio()["block_folders"] is None


@pytest.mark.parametrize(
    ("version", "status"),
    [
        ("3.10.1.1", "FAULT"),
        ("v3.10.4.0-12-g1234", "FAULT"),
        ("3.9.8.0", "FAULT"),
        ("3.10.5.1", "ok"),
        ("3.10.12.0", "ok"),
        ("3.11.0.0git", "warning"),
        ("g14d6a7580", "warning"),
    ],
)
def test_gnuradio_has_a_lower_limit(tmp_path, version, status):
    assert checks.check_gnuradio(version, tmp_path).status == status
