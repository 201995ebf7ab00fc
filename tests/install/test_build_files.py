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


def test_a_system_that_is_too_old_is_sent_to_conda_before_anything_is_installed(tmp_path):
    (tmp_path / "apt-cache").write_text("#!/bin/sh\necho '  Candidate: 0.17.0-1'\n")
    (tmp_path / "apt-cache").chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}"}
    done = subprocess.run(ROOT / "scripts/run", env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert "too old: gr-rcsm needs Highway 1.0.3, and apt has 0.17.0-1" in done.stderr
    assert f"conda env create -f {ROOT / 'environment.yml'}" in done.stderr


def test_conda_is_asked_for_all_that_the_package_needs():
    recipe = (ROOT / ".conda/recipe/meta.yaml").read_text()
    assert f'set version = "{rcsm.__version__}"' in recipe
    for text in recipe, (ROOT / "environment.yml").read_text():
        assert re.search(r"- gnuradio\S* >=3\.10\.5,", text)
    needed = subprocess.check_output([sys.executable, ROOT / "scripts/lib/requirements.py", "run"])
    for name in set(needed.decode().split("\n")) - {"", "numpy"}:
        for text in (recipe, (ROOT / "environment.yml").read_text()):
            assert ";" in name or f"- {name.partition('>')[0]}" in text


def test_git_ignores_what_the_commands_of_the_readme_write():
    commands = "\n".join(
        re.findall(r"^\$ (?:scripts/run|rcsm) .*", (ROOT / "README.md").read_text(), re.M)
    )
    outputs = [f"{folder}/results.json" for folder in re.findall(r"--out (\S+)", commands)]
    outputs += [f"{name}.sigmf-data" for name in re.findall(r" transmit \S+ (\S+)", commands)]
    outputs += re.findall(r"(?: receive \S+|--plot|--report|--save-channels) (\S+)", commands)
    if not (ROOT / ".git").exists():
        pytest.skip("these sources are no checkout")
    ignored = subprocess.run(["git", "check-ignore", *outputs], cwd=ROOT, capture_output=True)
    assert outputs and ignored.stdout.decode().split() == outputs
