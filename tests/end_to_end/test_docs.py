"""The manual: its examples run, its links lead somewhere, and it lists every rule."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tsa_mock import MockServer

from support import judges
from support.command import process

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert process("demo", folder).status == 0
    with MockServer(folder / "pki") as server:
        yield folder, server


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_examples_run(demo, page):
    folder, server = demo
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in BLOCK.findall(page.read_text()):
        if "openssl" in code:
            judges.tool("openssl")
        name = code.split()[1] if language == "toml" else f"example.{language}"
        Path(name).write_text(code)
        if language != "toml":
            runner = ["bash", "-eu"] if language == "sh" else [sys.executable]
            done = subprocess.run(
                [*runner, name],
                env={**os.environ, "PATH": path, "TSA": server.tsa_url},
                capture_output=True,
                check=False,
            )
            assert done.returncode == 0, done.stderr.decode()


def test_links_lead_to_files_and_headings():
    links = [(page, *link) for page in PAGES for link in re.findall(r"]\(([^)#]+)#?([^)]*)\)", page.read_text())]
    assert links
    for page, target, heading in links:
        assert (page.parent / target).exists()
        if heading:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_rules_page_lists_exactly_the_rules_in_the_code():
    families = "sv|cert|signature|signer|lock|mdp|annotation|policy|field|form|document|batch|page|trust|comment"
    source = "".join(path.read_text() for path in (ROOT / "sigkit").rglob("*.py"))
    in_code = set(
        re.findall(rf'(?:Finding\(|Rule\(|noting\(|finding\(|_error\(|[A-Z] =)\s*"((?:{families})\.[a-z-]+)"', source)
    )
    first_cells = "".join(re.findall(r"^\|[^|]*", (ROOT / "docs/rules.md").read_text(), re.MULTILINE))
    assert set(re.findall(rf"`((?:{families})\.[a-z-]+)`", first_cells)) == in_code
