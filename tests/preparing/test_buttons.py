"""Buttons in templates, and what is said of any form's actions."""

import pikepdf
import pytest
from pikepdf import Dictionary, Name

import sigkit
from sigkit import Field, SignatureField, Template
from sigkit.errors import InputError
from sigkit.pdf.file.document import open_document
from sigkit.pdf.form.actions import describe_actions

from support import pdfs
from support.command import command
from support.lab import rules

URL = "https://example.com/in"
SUBMIT = {"action": "submit", "url": URL}


def template(**keys):
    button = Field(name="go", type="button", box=(300, 60, 420, 84), caption="Send", **keys)
    return Template(fields=[button], signatures=[SignatureField(name="first")])


def told(data):
    with open_document(data, None) as opened:
        form = opened.current.form
        return " ".join(describe_actions(form, form.named("go")[0]))


@pytest.mark.parametrize(
    ("keys", "bits", "words"),
    [
        ({"action": "reset"}, 0, "resets all fields"),
        ({"action": "reset", "exclude": ["party"]}, 1, 'resets all fields but "party"'),
        ({"action": "import", "file": "data.fdf"}, None, 'from the file "data.fdf"'),
        (SUBMIT | {"flags": ["include_comments", "embed_form"]}, 128 + 8192, f'as FDF to "{URL}"'),
        (SUBMIT | {"format": "xfdf", "fields": ["price"]}, 32, 'sends "price" as XFDF'),
        (SUBMIT | {"format": "html", "flags": ["get", "include_empty"]}, 14, "GET"),
        (SUBMIT | {"format": "pdf", "url": "mailto:a@example.com"}, 256, "the whole document"),
    ],
)
def test_an_action_is_written_told_and_exported(lab, tmp_path, keys, bits, words):
    ready = sigkit.prepare(pdfs.form(), template(**keys)).data
    with pdfs.opened(ready) as pdf:
        assert pdfs.field(pdf, "go").A.get("/Flags") == bits
    assert words in told(ready)
    (file := tmp_path / "ready.pdf").write_bytes(ready)
    exported = command("inspect", file, "--as-template").out.encode()
    assert told(sigkit.prepare(pdfs.blank(2), exported).data) == told(ready)
    assert not sigkit.prepare(ready, template(**keys)).findings
    assert "policy.field" not in rules(lab.verify(lab.sign(ready), template=template(**keys)), "warning")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "needs an action"),
        ({"action": "submit"}, "needs a url"),
        (SUBMIT | {"url": "javascript:a()"}, "mailto"),
        (SUBMIT | {"url": "https://a:b@example.com/"}, "password"),
        (SUBMIT | {"fields": ["prise"]}, 'Did you mean "price"'),
        (SUBMIT | {"flags": ["get"]}, "needs the format"),
        ({"action": "reset", "url": URL}, "does not apply"),
        ({"action": "import", "file": "//host/a.fdf"}, "needs a file"),
    ],
)
def test_a_faulty_button_is_turned_down(keys, cause):
    with pytest.raises(InputError, match=cause):
        sigkit.prepare(pdfs.form(), template(**keys))


def test_pdfa_takes_no_action():
    def claim(pdf):
        pdf.Root.Metadata = pdf.make_stream(b'<a pdfaid:part="2"/>')

    with pytest.raises(InputError, match="PDF/A"):
        sigkit.prepare(pdfs.form(change=claim, fix_metadata_version=False), template(action="reset"))


def other_address(pdf, button):
    button.A.F.F = "https://example.org/"


def circle(pdf, button):
    button.A.Next = launch = pdf.make_indirect(Dictionary(S=Name.Launch, F="run.exe"))
    launch.Next = pikepdf.Array([launch])


def script(pdf, button):
    button.AA = Dictionary(E=Dictionary(S=Name.JavaScript, JS="go()"))


def long_chain(pdf, button):
    for _ in range(60):
        button.A = pdf.make_indirect(Dictionary(S=Name.URI, URI=URL, Next=button.A))


@pytest.mark.parametrize(
    ("edit", "words"),
    [(other_address, "example.org"), (circle, "run.exe"), (script, "runs a script"), (long_chain, "more than 50")],
)
def test_a_button_that_differs_from_the_template(lab, edit, words):
    ready = sigkit.prepare(pdfs.form(), template(**SUBMIT)).data
    changed = pdfs.edited(ready, lambda pdf: edit(pdf, pdfs.field(pdf, "go")))
    assert words in told(changed)
    report = lab.verify(lab.sign(changed), template=template(**SUBMIT))
    assert any(finding.rule == "policy.field" and words in finding.message for finding in report.findings)
