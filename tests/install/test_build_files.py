"""What the build files say, and how they fail. scripts/check-installs tries whole installs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import rcsm

ROOT = Path(__file__).resolve().parents[2]


def test_every_file_states_the_same_version():
    for name in ("MANIFEST.yml", "CITATION.cff"):
        assert yaml.safe_load((ROOT / name).read_text())["version"] == rcsm.__version__
    assert f'\nversion = "{rcsm.__version__}"\n' in (ROOT / "pyproject.toml").read_text()


def test_the_docs_list_the_packages_that_the_scripts_install():
    script = (ROOT / "scripts/lib/setup.sh").read_text()
    lists = re.findall(r"^\w+_PACKAGES=\((.*?)\)", script, re.MULTILINE | re.DOTALL)
    packages = " ".join(lists).split()
    words = re.findall(r"[\w.+-]*[\w+]", (ROOT / "docs/install.md").read_text())
    assert "gnuradio" in packages
    assert set(packages) <= set(words)


@pytest.mark.parametrize("first_line", ["#!{path}", "#! {path} -s", "#!/usr/bin/env {name}"])
def test_the_python_that_grcc_names_is_found(tmp_path, first_line):
    python = tmp_path / "python-of-gnuradio"
    python.write_text("#!/bin/sh\n")
    (tmp_path / "grcc").write_text(first_line.format(path=python, name=python.name) + "\n")
    for path in tmp_path.iterdir():
        path.chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}"}
    found = subprocess.check_output(ROOT / "scripts/gnuradio-python", env=environment, text=True)
    assert found == f"{python}\n"


def test_a_missing_library_is_named_with_its_package(tmp_path):
    done = subprocess.run(
        [
            "cmake",
            "-S",
            ROOT,
            "-B",
            tmp_path,
            "-G",
            "Ninja",
            f"-DPython_EXECUTABLE={sys.executable}",
        ],
        env={**os.environ, "PKG_CONFIG_LIBDIR": str(tmp_path), "PKG_CONFIG_PATH": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "sudo apt install libhwy-dev" in done.stderr
