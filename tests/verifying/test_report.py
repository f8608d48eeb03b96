"""The verdict for people: the page, the index of a batch, and the text."""

import re
from dataclasses import replace

import pytest

from sigkit.basics.results import Result
from sigkit.cli.text import report_lines
from sigkit.pdf.file.document import open_document
from sigkit.rules.findings import Finding
from sigkit.verifying.report.index import index_page
from sigkit.verifying.report.page import report_page
from sigkit.verifying.results import Report

from support import edits, pdfs

PRICE = "<</Action/Include/Fields[(price)]>>"
UNSIGNED = Finding("policy.unsigned", "error", '"second" has not been signed.', "second")
WEAK = Finding("signature.weak", "error", "Weak.", "first")
FORGED = Finding("signature.integrity", "error", "Forged.", "first")
UNSUPPORTED = Finding("signature.unsupported", "error", "Unknown method.", "first", undecided=True)


def page_of(report, data):
    with open_document(data) as document:
        return report_page(report, document).partition("<body>")[2]


def labelled(lab, **options):
    form = pdfs.edited(pdfs.form(lock=PRICE), edits.on_field("price", TU="(Total <b>)"))
    return lab.sign(form, **options)


@pytest.mark.parametrize(
    ("findings", "state", "tone", "heading", "line"),
    [
        ((), "complete", "good", "Valid", "VALID: The signature is intact"),
        ((), "waiting", "waiting", "Waiting", 'VALID: Waiting for "second"'),
        ((UNSIGNED,), "waiting", "waiting", "Waiting", 'INVALID: Waiting for "second"'),
        ((UNSIGNED, FORGED), "broken", "bad", "Not valid", "INVALID: The file breaks its rules: 2 problems"),
        ((WEAK,), "broken", "old", "Intact, but old cryptography", "INVALID: The file is intact, but"),
        ((WEAK, FORGED), "broken", "bad", "Not valid", "INVALID: The file breaks"),
        ((UNSUPPORTED,), "undecided", "unsure", "Cannot be confirmed", "UNDECIDED: No rule is broken, but a sig"),
        ((), "broken", "bad", "Cannot be completed", 'VALID: "second" can no longer be signed'),
    ],
)
def test_each_state_has_its_look(lab, findings, state, tone, heading, line):
    report = lab.verify(data := lab.sign(pdfs.form()))
    due = () if state == "complete" else ("second",)
    blocked = due if heading == "Cannot be completed" else ()
    signature = replace(report.signatures[0], intact=not {FORGED, UNSUPPORTED} & set(findings))
    report = Report(
        file="a.pdf", findings=findings, signatures=(signature,), state=state, waiting_for=due, blocked=blocked
    )
    page = page_of(report, data)
    assert f'class="verdict {tone}"' in page and f"<h1>{heading}</h1>" in page
    assert (">Broken<" in page, ">Cannot be checked<" in page) == (FORGED in findings, UNSUPPORTED in findings)
    assert list(report_lines(report))[-1].text.startswith(line)


def test_a_change_that_breaks_two_rules_is_one_problem(lab):
    data = pdfs.edited(labelled(lab, certify="no-changes"), edits.fill("price", "1 after 2"))
    report = lab.verify(data)
    assert [found.rule for found in report.findings if found.severity == "error"] == ["lock.field", "mdp.permission"]
    text = "\n".join(line.text for line in report_lines(report))
    assert text.count("1 after 2") == 1 and "[lock.field, mdp.permission]" in text and text.endswith("1 problem.")
    assert page_of(report, data).count(">Problem<") == 1


def test_labels_are_those_that_were_signed_and_never_replace_a_value(lab):
    data = pdfs.edited(labelled(lab), edits.on_field("price", TU="(Harmless)", V="(price)"))
    page = page_of(lab.verify(data), data)
    assert "<bdi>Total &lt;b&gt;</bdi>" in page and "<b>" not in page and "Harmless" not in page
    assert "&#34;Total &lt;b&gt;&#34;" in page and "to &#34;price&#34;" in page


@pytest.mark.parametrize("amount", ["48 500 €", "EUR 1 048 500,00", "$ 48,500.00", "-12 000 kr"])
def test_an_amount_is_held_together_and_prose_is_not(lab, amount):
    data = lab.sign(pdfs.form(), reason=f"I will pay {amount} in May")
    page = page_of(lab.verify(data), data)
    assert f'I will pay <span class="amount">{amount}</span> in May' in page
    assert '<span class="badge neutral">Unknown</span>' in page


def test_the_index_puts_trouble_first_and_quotes_its_links(lab):
    good = replace(lab.verify(lab.sign(lab.sign(pdfs.form()), "second")), file="<good>")
    unreadable = Result(file="cut", findings=(Finding("input", "error", "It is truncated."),))
    forged = replace(good, file="forged", findings=(FORGED,), state="broken")
    page = index_page([(good, 0, "javascript:a #1\udcff.html"), (unreadable, 2, None), (forged, 1, "sub/f.html")])
    assert re.findall('href="(.*?)"', page) == ["sub/f.html", "javascript%3Aa%20%231%FF.html"]
    assert re.findall(r">([\w ]+): 1<", page) == ["Not valid", "Cannot be read", "Valid"]
    assert "&lt;good&gt;" in page and "It is truncated." in page
