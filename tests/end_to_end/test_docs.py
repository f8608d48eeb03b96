"""The manual: its examples run, its links lead somewhere, and it lists every rule."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sigkit
from tsa_mock import MockServer

from support import judges, pdfs
from support.command import process

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block that is marked "output" shows what the block before it prints.
BLOCK = re.compile(r"^```(sh|python|toml|\w+ output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert process("demo", folder).status == 0
    with MockServer(folder / "pki") as server:
        yield folder, server


def write_agreement():
    """What the walkthrough's reader exports from a word processor."""
    lines = {720: b"Service agreement", 660: b"Yearly fee:", 630: b"For Acme:", 550: b"For Beta:"}
    content = b"".join(b"BT /F 12 Tf 72 %d Td (%s) Tj ET\n" % line for line in lines.items())
    pdfs.stored("agreement.pdf", pdfs.blank(content=content))


def output_of(language, code, server):
    """Saves a block under the name in its first line, if it has one, and runs it unless it is TOML."""
    if "openssl" in code:
        judges.tool("openssl")
    named = re.match(r"# (\S+\.(?:toml|py))\n", code)
    name = named[1] if named else f"example.{language}"
    Path(name).write_text(code)
    if language == "toml":
        return ""
    runner = ["bash", "-eu", "-o", "pipefail"] if language == "sh" else [sys.executable]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "TSA": server.tsa_url}
    done = subprocess.run([*runner, name], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(demo, page):
    folder, server = demo
    if page.name == "walkthrough.md":
        write_agreement()
    else:
        shutil.copytree(folder, ".", dirs_exist_ok=True)
    printed = ""
    for language, code in BLOCK.findall(page.read_text()):
        if language.endswith(" output"):
            assert TIME.sub("TIME", printed) == TIME.sub("TIME", code)
        else:
            printed = output_of(language, code, server)


def public_calls():
    members = {name: getattr(sigkit, name) for name in sigkit.__all__}
    for owner in ("Signer", "Template", "Appearance", "PendingSignature"):
        names = [name for name in vars(members[owner]) if not name.startswith("_")]
        members |= {f"{owner}.{name}": getattr(members[owner], name) for name in names}
    calls = {name: member for name, member in members.items() if inspect.isroutine(member)}
    return calls | {"KeyLocation": sigkit.KeyLocation}


def test_the_library_page_lists_exactly_the_keywords_of_each_call():
    text = (ROOT / "docs/library.md").read_text()
    sections = dict(re.findall(r"^### (.*)\n([^#]*)", text, re.MULTILINE))
    rows = dict(re.findall(r"^\| `([\w.]+)\((.*)", text, re.MULTILINE))
    calls = public_calls()
    assert rows.keys() == calls.keys()
    for name, call in calls.items():
        arguments, keywords = rows[name].split("|")[:2]
        for group in re.findall(r"\[(.*?)]", keywords):
            keywords += "".join(re.findall(r"^\|[^|]*", sections[group.capitalize()], re.MULTILINE))
        listed = {*re.findall(r"\w+", arguments), *re.findall(r"`(\w+)`", keywords)}
        assert listed == set(inspect.signature(call).parameters) - {"self"}, name


def test_the_changelog_begins_with_this_version():
    assert re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[0] == sigkit.__version__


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
