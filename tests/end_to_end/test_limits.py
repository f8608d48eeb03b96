"""Hostile input: the limits, and seeded fuzzing of the parsers."""

import contextlib
import os
import random
import re
import resource
import zlib
from pathlib import Path

import pikepdf
import pytest

import sigkit

from support import edits, pdfs
from support.command import process
from support.pdfs import CATALOG, PAGE, PAGES, from_objects
from support.samples import EVERY_TYPE, XFDF

# Read on import, before the fixtures clear the environment. `make fuzz` raises it.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
WITH_FORM = CATALOG[:-2] + b"/AcroForm<</Fields[4 0 R]>>>>"


def many_revisions():
    data = from_objects(CATALOG, PAGES, PAGE)
    previous = pdfs.last_xref(data)
    for _ in range(1001):
        previous, data = (
            len(data),
            data
            + b"xref\n0 0\ntrailer<</Size 4/Root 1 0 R/Prev %d>>\nstartxref\n%d\n%%%%EOF\n" % (previous, len(data)),
        )
    return data


def cyclic_xref():
    data = from_objects(CATALOG, PAGES, PAGE)
    return data.replace(b"/Size", b"/Prev %d/Size" % pdfs.last_xref(data))


def bomb():
    squeezer = zlib.compressobj(1)
    packed = b"".join(squeezer.compress(bytes(1 << 20)) for _ in range(1200)) + squeezer.flush()
    body = from_objects(CATALOG, PAGES, PAGE).partition(b"xref")[0]
    xref = pdfs.stream(packed, b"/Type/XRef/Size 5/W[1 2 1]/Root 1 0 R/Filter/FlateDecode")
    return body + b"4 0 obj\n%b\nendobj\nstartxref\n%d\n%%%%EOF\n" % (xref, len(body))


HOSTILE = {
    "1,000 revisions": many_revisions,
    "cyclic xref chain": cyclic_xref,
    "field tree is cyclic": lambda: from_objects(
        WITH_FORM, PAGES, PAGE, b"<</T(a)/Kids[5 0 R]>>", b"<</T(b)/Kids[4 0 R]>>"
    ),
    "page tree is cyclic": lambda: from_objects(CATALOG, PAGES, b"<</Type/Pages/Kids[2 0 R]>>"),
    "100 levels": lambda: from_objects(
        WITH_FORM, PAGES, PAGE, *(b"<</T(a)/Kids[%d 0 R]>>" % n for n in range(5, 3000))
    ),
    "100,000 fields": lambda: from_objects(WITH_FORM, PAGES, PAGE, b"<</T(a)/Kids[%b]>>" % (b"<</T(b)>>" * 100_001)),
    "128 MB": bomb,
    "1,000,000 objects": lambda: (
        from_objects(CATALOG, PAGES, PAGE, pdfs.stream(b"", b"/Type/XRef/Size 12000000/W[1 1 1]")).partition(b"xref")[0]
        + b"startxref\n%d\n%%%%EOF" % from_objects(CATALOG, PAGES, PAGE).index(b"xref")
    ),
}


@pytest.mark.parametrize("words", HOSTILE)
def test_past_a_limit_the_refusal_is_clear_and_within_a_cap(lab, words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    source = pdfs.stored("in.pdf", HOSTILE[words]())
    for verb in (
        ("sign", source, "--create", *lab.options(), "-o", "out.pdf"),
        ("inspect", source),
        ("verify", source),
    ):
        ran = process(*verb, preexec_fn=cap)
        assert (ran.status, Path("out.pdf").exists()) == (2, False)
        assert words in ran.err


def mutations(data, seed, start=0):
    chance = random.Random(seed)
    pieces = [
        b"",
        b"-1",
        b"0",
        b"9" * 20,
        b"(",
        b"<<",
        b">>",
        b"[",
        b"]",
        b"null",
        b"1 0 R",
        b"/",
        b"\xff",
        b'"',
        b"\n",
        b"true",
    ]
    tokens = [match.span() for match in re.finditer(rb"\w+|[^\w\s]", data) if match.start() >= start]
    for _ in range(ROUNDS):
        mutated = bytearray(data)
        for begin, end in sorted(chance.sample(tokens, chance.randint(1, 3)), reverse=True):
            piece = chance.choice([*pieces, data[slice(*chance.choice(tokens))]])
            mutated[begin:end] = piece[: end - begin].ljust(end - begin) if chance.random() < 0.7 else piece
        yield bytes(mutated[: chance.randrange(len(data))] if chance.random() < 0.05 else mutated)


@pytest.mark.parametrize("packed", [pikepdf.ObjectStreamMode.disable, pikepdf.ObjectStreamMode.generate])
def test_a_mutated_signed_file_is_never_valid_unless_its_signed_bytes_are_whole(lab, packed):
    signed = lab.sign(
        pdfs.form("<</Ff 64/DigestMethod[/SHA256]>>", "<</Action/All>>", object_stream_mode=packed), "new", create=True
    )
    start, end = re.search(rb"/Contents <(\w+)>", signed).span(1)
    for mutated in mutations(signed, 1, start=signed.index(b"startxref") - 400):
        with contextlib.suppress(sigkit.InputError):
            if lab.verify(mutated).ok:
                assert (mutated[:start], mutated[end:].rstrip()) == (signed[:start], signed[end:].rstrip())


def test_a_mutated_update_never_gets_a_changed_locked_value_through(lab):
    signed = lab.sign(pdfs.form(lock="<</Action/Include/Fields[(price)]>>"))
    changed = pdfs.edited(signed, edits.both(edits.fill("price"), edits.fill("memo"), edits.annotate("Ink")))
    for mutated in mutations(changed, 2, start=len(signed)):
        with contextlib.suppress(sigkit.InputError):
            if lab.verify(mutated).ok:
                with pdfs.opened(mutated) as pdf:
                    assert pdfs.field(pdf, "price").V == "100"


def test_a_mutated_form_is_signed_validly_or_turned_down(lab):
    form = pdfs.form(
        "<</Ff 72/DigestMethod[/SHA256]/Reasons[(A)]/Cert<</KeyUsage[(1)]>>>>", "<</Action/Exclude/Fields[(memo)]>>"
    )
    for mutated in mutations(form, 3):
        with contextlib.suppress(sigkit.SigkitError):
            sigkit.inspect(mutated, as_template=True, export="data.fdf")
            assert lab.verify(lab.sign(sigkit.fill(mutated, {"party.town": "x"}).data, reason="A")).ok


FDF = b"%FDF-1.2\n1 0 obj<</FDF<</Fields[2 0 R<</T(party)/Kids[<</T(town)/V[(a)]>>]>>]>>>>endobj\n2 0 obj<</T(price)/V/x>>endobj\ntrailer<</Root 1 0 R>>"  # noqa: E501
SAMPLES = {
    "fdf": FDF,
    "xfdf": XFDF.encode(),
    "csv": b'sep=;\nprice;"memo"\n1;"a\nb"',
    "json": b'{"price": 1, "party": {"town": ["a"]}}',
}


@pytest.mark.parametrize("extension", [*SAMPLES, "toml"])
def test_mutated_typed_input_gives_a_sound_file_or_a_clear_error(extension):
    form, turned_down = pdfs.form(), 0
    for mutated in mutations(SAMPLES.get(extension, EVERY_TYPE.encode()), 4):
        path = pdfs.stored(f"input.{extension}", mutated)
        try:
            result = sigkit.prepare(form, path) if extension == "toml" else sigkit.fill(form, data=path)
        except sigkit.SigkitError:
            turned_down += 1
        else:
            assert sigkit.inspect(result.data).pages == 2
    assert 0 < turned_down < ROUNDS
