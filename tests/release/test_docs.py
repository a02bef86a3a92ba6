"""The README's examples run, and the manual keeps up with the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dosepath.designs import EXAMPLES
from dosepath.record.events import KINDS
from dosepath.settings import Settings
from tests.support.databases import fresh_database
from tests.support.server import Server

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_in_a_shell(script, folder):
    """Against a new server, whose address and key replace the manual's. Gives what it printed."""
    with fresh_database("sqlite") as url, Server(url) as server:
        script = script.replace("http://127.0.0.1:8000", server.start().url).replace(
            "KEY=dp_...", f"KEY={server.api.key}"
        )
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=folder,
            env=os.environ | {"no_proxy": "*"},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.thorough
def test_the_readmes_examples_run(tmp_path):
    """All but the `make` commands, which set up what this test is running in."""
    script = "\n".join(block for block in blocks(PAGES[0], "sh") if not block.startswith("make"))
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    printed = run_in_a_shell(script, tmp_path)
    assert "urn:dosepath:problem" not in printed
    for shown in blocks(PAGES[0], "text"):
        assert shown.strip() in printed
    assert "Is adapting worth it" in (tmp_path / "report.html").read_text()


@pytest.mark.thorough
def test_the_python_in_the_manual_runs():
    found = [block for page in PAGES for block in blocks(page, "python")]
    assert found
    for block in found:
        subprocess.run([sys.executable, "-c", block], check=True, capture_output=True)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
                ], (page.name, anchor)


def test_the_manual_names_every_design_setting_event_and_problem():
    manual = "".join(page.read_text() for page in PAGES)
    source = "".join(path.read_text() for path in (ROOT / "service").rglob("*.py"))
    problems = re.findall(r'\bname(?:=| = \d+, )"([a-z]+(?:-[a-z]+)+)"', source)
    names = [*EXAMPLES, *KINDS, *problems, *(f"DOSEPATH_{name.upper()}" for name in Settings.model_fields)]
    assert len(problems) > 20
    assert sorted({name for name in names if f"`{name}`" not in manual}) == []
