"""The manual's examples run, its links lead somewhere, and it names what the product has."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import rcsm
from gnuradio.rcsm.cli.main import COMMANDS, build_parser
from support import manual
from support.manual import PAGES, ROOT, fenced, prose, runnable

WHOLE_MANUAL = "\n".join(page.read_text() for page in PAGES)


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "-I", manual.__file__, page],
        cwd=tmp_path,
        env={**os.environ, "HOME": str(tmp_path), "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_that_cannot_run_here_at_least_parse(page):
    for language, text in fenced(page):
        assert language in ("python", "sh", "console", "text", "cpp", "py")
        for line in text.replace("\\\n", "").splitlines() if language == "console" else ():
            words = shlex.split(line, comments=True)[1:]
            if words[0] in ("rcsm", "scripts/run") and words[1:]:
                build_parser(words[1]).parse_args(words[1:])
            for word in words:
                if word.startswith(("scripts/", "examples/", "benchmarks/", "tests/")):
                    assert (ROOT / word.partition(":")[0]).exists(), word


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_public_name_is_documented():
    modules = (rcsm.channel, rcsm.files, rcsm.study, rcsm.theory)
    names = {*dir(rcsm), *(name for module in modules for name in module.__all__)}
    assert [name for name in names if not re.search(rf"[`.]{name}\b", WHOLE_MANUAL)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_documented(command, capsys):
    with pytest.raises(SystemExit):
        build_parser(command).parse_args([command, "--help"])
    flags = set(re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    assert flags
    assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", WHOLE_MANUAL)] == []
