"""The command line: its output, its errors and its manners."""

import os
import pty
import re
import subprocess
import sys
import termios
import time
from html.parser import HTMLParser
from pathlib import Path

import pytest

import sigkit
from sigkit.cli import cli

from support import edits, pdfs
from support.command import COMMAND, command, process

PRICE = "<</Action/Include/Fields[(price)]>>"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "is empty"),
        (b"<html>", "not a PDF"),
        (pdfs.form()[:2000], "truncated"),
        (pdfs.form(linearize=True)[:3000], "truncated"),
    ],
    ids=["absent", "empty", "html", "cut", "linearized and cut"],
)
def test_an_unreadable_input_gets_exit_2_and_one_sentence(lab, content, cause):
    source = "in.pdf" if content is None else pdfs.stored("in.pdf", content)
    for words in (
        ("prepare", "--template", pdfs.stored("t.toml", "version = 1"), "-o", "out.pdf"),
        ("fill", "--set", "memo=1", "-o", "out.pdf"),
        ("sign", "--create", *lab.options(), "-o", "out.pdf"),
        ("extend", "--trust", lab.root, "-o", "out.pdf"),
        ("inspect",),
        ("verify",),
    ):
        ran, as_json = command(*words, source), command(*words, source, "--json")
        assert (ran.status, ran.out, ran.err.count("\n"), Path("out.pdf").exists()) == (2, "", 1, False)
        assert cause in ran.err
        assert (as_json.status, as_json.json["file"], as_json.json["ok"], as_json.rules) == (
            2,
            source,
            False,
            {"input"},
        )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--field", "frist", "-o", "out.pdf"), 'Did you mean "first"'),
        (("--field", "price", "-o", "out.pdf"), "is a text field"),
        (("--field", "first"), "Give one of -o"),
        (("--field", "first", "-o", "no/such/folder.pdf"), "Cannot write"),
        (("--field", "first", "--certify", "some", "--dry-run"), "form-filling"),
        (("--field", "new", "--box", "1,2,3,4", "--dry-run"), "need --create"),
        (("--field", "new", "--create", "--box", "1,2,3", "--dry-run"), "four numbers"),
        (("--sing",), "No such option"),
    ],
)
def test_misuse_gets_exit_2_and_json_all_the_same(lab, words, cause):
    ran = command("sign", pdfs.stored("in.pdf", pdfs.form()), *lab.options(), *words, "--json")
    assert ran.status == 2 and cause in ran.json["findings"][0]["message"]


def test_verify_prints_a_timeline_that_ends_in_one_verdict(lab):
    data = pdfs.edited(lab.sign(pdfs.form(lock=PRICE)), edits.fill("memo", "ok"))
    ran = command("verify", pdfs.stored("in.pdf", pdfs.edited(data, edits.fill("price"))), "--trust", lab.root)
    lines = [line.strip() for line in ran.out.splitlines()]
    assert lines[1].startswith('revision 2: "first" signed by Alice Example')
    assert lines[3:5] == [
        'revision 3: "memo" changed from "100" to "ok"',
        'revision 4: "price" changed from "100" to "900" after "first" locked it [lock.field]',
    ]
    assert (ran.status, lines[-1].partition(":")[0]) == (1, "INVALID")


def test_inspect_gives_rules_in_words_and_what_a_signer_signed(lab):
    signed = lab.sign(pdfs.form("<</Ff 64/DigestMethod[/SHA512]>>", PRICE))
    source = pdfs.stored("in.pdf", sigkit.fill(signed, {"memo": "later"}).data)
    ran = command("inspect", source)
    assert all(
        words in ran.out for words in ("Requires the digest sha512.", 'Locks "price".', 'locked by "first"', '"later"')
    )
    assert command("inspect", source, "--revision", 2, "-o", "then.pdf").status == 0
    assert Path("then.pdf").read_bytes() == signed
    assert sigkit.inspect(source, revision=2).fields[2].value == "100"
    assert "has 3 revisions" in command("inspect", source, "--revision", 4, "-o", "then.pdf").err


def test_control_characters_from_a_pdf_never_reach_the_terminal(lab):
    nasty = "<feff001b005b0032004a009b202e0007000d>"
    form = pdfs.form(
        f"<</Ff 8/Reasons[{nasty}]>>", "<</Action/All>>", edits.on_field("memo", T=nasty, V=nasty, TU=nasty)
    )
    source = pdfs.stored("in.pdf", form)
    changed = pdfs.stored("changed.pdf", pdfs.edited(lab.sign_carelessly(form), edits.on_field("price", V=nasty)))
    for words in (
        ("inspect", source),
        ("inspect", source, "--as-template"),
        ("inspect", source, "--json"),
        ("sign", source, "--field", "first", *lab.options(), "--dry-run"),
        ("verify", changed),
        ("verify", changed, source),
    ):
        ran = command(*words)
        assert "[2J" in ran.out and not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", ran.out + ran.err)


def test_a_dash_is_standard_input_or_output(lab):
    data = pdfs.form()
    for words in (("fill", "--set", "memo=piped"), ("sign", "--field", "first", *lab.options(), "--json")):
        data = subprocess.run([*COMMAND, *words, "-", "-o", "-"], input=data, capture_output=True, check=True).stdout
    done = subprocess.run(
        [*COMMAND, "verify", "-", "--trust", lab.root, "--html", "-"], input=data, capture_output=True, check=True
    )
    assert done.stdout.lstrip().startswith(b"<!DOCTYPE html>") and b"VALID" in done.stderr


def test_standard_output_by_its_path_gets_the_file_alone(lab):
    words = ("sign", pdfs.stored("in.pdf", pdfs.form()), "--field", "first", *lab.options(), "-o", "/dev/stdout")
    assert lab.verify(subprocess.run([*COMMAND, *words], capture_output=True, check=True).stdout).ok


@pytest.mark.parametrize("words", [("inspect", "--json"), ("fill", "--set", "memo=1", "-o", "-")])
def test_a_full_standard_output_is_a_failed_write(words):
    with open("/dev/full", "wb") as full:
        done = subprocess.run(
            [*COMMAND, *words, pdfs.stored("in.pdf", pdfs.form())], stdout=full, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (2, b"Cannot write to standard output: No space left on device.\n")


def test_a_password_that_is_not_needed_goes_unmentioned():
    ran = process("inspect", pdfs.stored("in.pdf", pdfs.form()), env={**os.environ, "SIGKIT_PDF_PASSWORD": "spare"})
    assert (ran.status, ran.err) == (0, "")


def test_with_no_empty_field_left_sign_points_to_create(lab):
    full = pdfs.stored("in.pdf", lab.sign(lab.sign(pdfs.form()), "second"))
    ran = command("sign", full, *lab.options(), "-o", "out.pdf", "--json")
    assert (ran.status, ran.rules) == (1, {"field.signed"}) and "--create" in ran.out


@pytest.mark.parametrize("options", [{"tsa": True}, {"page": "1"}])
def test_an_option_of_the_wrong_type_is_bad_input(lab, options):
    with pytest.raises(sigkit.InputError):
        lab.sign(pdfs.blank(), create=True, **options)


def on_a_terminal(words, secret=b"", **environment):
    ours, theirs = pty.openpty()
    settings = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "env": {**os.environ, **environment}}
    with subprocess.Popen([*COMMAND, *words], start_new_session=True, **settings) as running:
        while secret and termios.tcgetattr(theirs)[3] & termios.ECHO and running.poll() is None:
            time.sleep(0.01)
        os.write(ours, secret)
    return os.read(ours, 1 << 16)


def test_colour_is_for_terminals_without_no_color():
    words = ["verify", pdfs.stored("in.pdf", pdfs.form())]
    assert b"\x1b[36m" in on_a_terminal(words, NO_COLOR="")
    assert b"\x1b" not in on_a_terminal(words, NO_COLOR="1")


def test_a_terminal_is_asked_for_a_password():
    from pikepdf import Encryption

    shown = on_a_terminal(
        ["inspect", pdfs.stored("in.pdf", pdfs.form(encryption=Encryption(user="sesame", owner="boss")))], b"sesame\n"
    )
    assert b"Password of the PDF" in shown and b"2 pages" in shown and b"sesame" not in shown


def test_help_has_an_example_for_each_command_and_loads_no_heavy_library():
    for name in cli.commands:
        assert f"  sigkit {name}" in command(name, "--help").out.partition("Example")[2]
    script = "import sys, sigkit.cli; sigkit.cli.run(['sign', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    loaded = loaded.splitlines()[-1].split()
    assert {"pikepdf", "cryptography", "asn1crypto", "pyhanko", "pypdfium2", "requests", "rich"}.isdisjoint(loaded)
    assert command("--version").out == f"sigkit {sigkit.__version__}\n"


def test_the_shell_completes_options_and_keywords():
    def completed(line):
        environment = {
            **os.environ,
            "_SIGKIT_COMPLETE": "bash_complete",
            "COMP_WORDS": line,
            "COMP_CWORD": str(line.count(" ")),
        }
        return process(env=environment).out.split()

    assert completed("sigkit verify --str") == ["plain,--strict"]
    assert completed("sigkit sign --certify f") == ["plain,form-filling"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href") or name.startswith("on")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_escapes_what_the_pdf_says(lab):
    attack = '<script>alert(1)</script><img src=x onerror="1">'
    data = lab.sign(pdfs.form("<</Ff 64/DigestMethod[/SHA512]>>", PRICE), reason=attack)
    for edit in (edits.on_field("price", V=f"({attack})"), edits.new_content, lambda pdf: pdf.add_blank_page()):
        data = pdfs.edited(data, edit)
    assert command("verify", pdfs.stored("in.pdf", data), "--trust", lab.root, "--html", "r.html").status == 1
    page = Page(Path("r.html").read_text())
    assert "script" not in page.tags and page.text.count(attack) >= 3
    assert len(page.addresses) == 9 and all(address.startswith("data:image/png;base64,") for address in page.addresses)
    for words in ("Not valid", "Acme Test Staff CA", "Required: the digest sha512", '"100"', "Page 3 was added"):
        assert words in page.text
