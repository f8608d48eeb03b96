"""Templates: what they write, and which are turned down."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pikepdf import Name

import sigkit
from sigkit import Anchor, CertificateConstraints, Constraints, Field, Lock, SignatureField, Template
from sigkit.pdf.form.seed_values import read_lock, read_seed
from sigkit.rules.certificate import KEY_USAGES
from sigkit.templates.meaning import process_of

from support import pdfs
from support.command import command
from support.lab import refusal, rules
from support.samples import EVERY_TYPE

BOX = "box = [72, 600, 272, 624]"


def prepared(text, data=None):
    return sigkit.prepare(data or pdfs.blank(2), text.encode()).data


def test_every_field_type_is_written_as_the_standard_has_it():
    with pdfs.opened(prepared(EVERY_TYPE)) as pdf:
        notes, code, terms, size, country, extras, buyer = (
            pdfs.field(pdf, name)
            for name in ("buyer.notes", "buyer.code", "terms", "size", "country", "extras", "parties.buyer")
        )
        assert (notes.FT, notes.Ff, notes.TU, notes.V, notes.DV) == (Name.Tx, 4098, "Notes", "None", "None")
        assert (notes.BS.S, notes.BS.W, len(notes.MK.BG), len(notes.MK.BC)) == (Name.D, 2, 3, 3)
        assert (code.Ff, code.MaxLen, code.Q, code.Parent.T) == (1 << 24 | 1, 6, 2, "buyer")
        assert (terms.V, terms.AS, set(terms.AP.N.keys())) == (Name.Agreed, Name.Agreed, {"/Agreed", "/Off"})
        assert (size.Ff, list(size.Opt), [kid.AS for kid in size.Kids]) == (
            0b11 << 14,
            ["Klein", "Groß"],
            ["/Off", "/1"],
        )
        assert (country.Ff, list(country.Opt[0])) == (0b11 << 17, ["DE", "Germany"])
        assert (extras.Ff, list(extras.V), list(extras.I)) == (1 << 21, ["a", "c"], [0, 2])
        assert (buyer.SV.Type, buyer.SV.Cert.Type, buyer.Lock.Type) == (Name.SV, Name.SVCert, Name.SigFieldLock)
        assert buyer.SV.is_indirect and buyer.Lock.is_indirect
        assert (buyer.SV.Ff, list(buyer.SV.DigestMethod), buyer.SV.MDP.P, list(buyer.SV.Reasons)) == (
            64,
            [Name.SHA384],
            0,
            ["."],
        )
        assert (buyer.P.objgen, pdf.Root.Version, pdf.Root.AcroForm.SigFlags) == (pdf.pages[1].obj.objgen, "/1.7", 1)
        assert "/NeedAppearances" not in pdf.Root.AcroForm
        assert all("/N" in widget.AP and widget.F == 4 for page in pdf.pages for widget in page.Annots)


def test_a_form_survives_the_way_through_as_template(lab):
    issuer = f'prefer.certificate.issuers = ["{lab.root}"]\nrequire.lock_document = true\nrequire.version = 2'
    first = prepared(f'{EVERY_TYPE}\n[[signature]]\nname = "last"\n{issuer}'.replace('["terms"]', '["terms", "last"]'))
    ran = command("inspect", pdfs.stored("form.pdf", first), "--as-template")
    described = sigkit.inspect(first).fields
    assert sigkit.inspect(prepared(ran.out)).fields == described
    assert sigkit.prepare(first, ran.out.encode()).data == first


def test_rules_attach_to_an_existing_field_unless_it_is_signed(lab):
    template = Template(signatures=[SignatureField(name="first", require=Constraints(reasons=["Yes"]))])
    assert rules(refusal(lab.sign, sigkit.prepare(pdfs.form(), template).data)) == {"sv.reasons"}
    assert "field.signed" in rules(refusal(sigkit.prepare, lab.sign(pdfs.form()), template))
    assert "mdp.permission" in rules(refusal(sigkit.prepare, lab.sign(pdfs.form(), "second"), template))


def test_what_cannot_be_applied_to_an_existing_field_is_said():
    form = pdfs.form("<</MDP<</P 2>>/Cert<</SubjectDN[<</OU(a)>><</OU(b)>>]>>>>")
    template = Template(
        fields=[Field(name="memo", max_length=5)],
        signatures=[SignatureField(name="first", prefer=Constraints(reasons=["Yes"]))],
    )
    fixed, replaced = (finding.message for finding in sigkit.prepare(form, template).findings)
    assert "max_length" in fixed and "loses sv.mdp and cert.subject-dn" in replaced
    exported = sigkit.inspect(form, as_template=True)
    assert rules(exported, "warning") == {"field.left-out"}
    assert sigkit.inspect(sigkit.prepare(form, exported.template.encode()).data).fields == sigkit.inspect(form).fields


@pytest.mark.parametrize(("left", "warnings"), [(72, set()), (80, {"field.exists"})])
def test_a_box_that_was_nudged_is_not_ignored_in_silence(left, warnings):
    template = Template(fields=[Field(name="price", box=(left, 676, 252, 700))])
    assert rules(sigkit.prepare(pdfs.form(), template), "warning") == warnings


def test_a_template_from_a_signed_form_leaves_its_locked_fields_free(lab):
    signed = lab.sign(pdfs.form(lock="<</Action/Include/Fields[(price)]>>"))
    assert "read_only" not in sigkit.inspect(signed, as_template=True).template


def test_the_rules_in_the_file_count_towards_a_deadlock():
    text = b'[[signature]]\nname = "first"\n[[signature]]\nname = "second"\n[policy]\norder = ["first", "second"]'
    with pytest.raises(sigkit.InputError, match="shuts out"):
        sigkit.prepare(pdfs.form(lock="<</Action/All>>"), text)


TEXT = st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1, max_size=8)


def some(members):
    return st.lists(members, min_size=1, max_size=3)


@given(st.data())
def test_every_dictionary_reads_back_into_the_same_rules(running_lab, data):
    certificates = some(st.sampled_from([running_lab.der(who) for who in ("root", "staff", "bob")]))
    usages = st.lists(st.sampled_from(KEY_USAGES[1:]), unique=True, min_size=1).flatmap(
        lambda names: st.tuples(*(st.sampled_from([name, f"!{name}"]) for name in names))
    )
    general = {
        "filter": st.sampled_from(["Adobe.PPKLite", "Other#1"]),
        "subfilters": some(st.sampled_from(["adbe.pkcs7.detached", "ETSI.CAdES.detached"])),
        "digests": some(st.sampled_from(["sha256", "sha512", "RIPEMD160"])),
        "version": st.sampled_from([1, 2.5]),
        "reasons": st.lists(TEXT, max_size=3),
        "attestations": some(TEXT),
        "timestamp": st.sampled_from([True, "https://tsa.example/a?b"]),
        "revocation_info": st.booleans(),
        "lock_document": st.sampled_from([False, "auto"]),
        "appearance": TEXT,
    }
    of_certificates = {
        "subjects": certificates,
        "issuers": certificates,
        "policies": some(st.sampled_from(["2.999.1", "1.2.3.4"])),
        "subject_dn": st.dictionaries(st.sampled_from(["O", "cn", "2.5.4.11"]), TEXT, min_size=1),
        "key_usage": some(usages),
        "url": st.just("https://enrol.example/"),
    }
    tables = {name: ({}, {}) for name in ("require", "prefer", "absent")}
    for index, entries in enumerate((general, of_certificates)):
        for key, values in entries.items():
            table = data.draw(st.sampled_from(list(tables)[: 2 if key == "issuers" else 3]))
            tables[table][index][key] = data.draw(values)
    tables["require"][0]["certify"] = data.draw(st.sampled_from([None, False, "annotations"]))
    scope = data.draw(st.sampled_from([{"all": True}, {"include": ["price", "party"]}, {"exclude": ["memo"]}]))
    signature = SignatureField(
        name="a.b",
        lock=Lock(**scope, permission=data.draw(st.sampled_from([None, "form-filling"]))),
        **{
            name: Constraints(**tables[name][0], certificate=CertificateConstraints(**tables[name][1]))
            for name in ("require", "prefer")
        },
    )
    template = Template(signatures=[signature])
    with pdfs.opened(sigkit.prepare(pdfs.form(), template).data) as pdf:
        written = pdfs.field(pdf, "a.b")
        assert (read_seed(written.SV), read_lock(written.Lock)) == process_of(template).slots["a.b"]


def two(first, second="", policy='order = ["a", "b"]'):
    return f'[[signature]]\nname = "a"\n{first}\n[[signature]]\nname = "b"\n{second}\n[policy]\n{policy}'


def one_field(*lines):
    return "\n".join(['[[field]]\nname = "f"', *lines])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (two('require.certificate.policies = ["2.999.1"]'), ["policies", "issuers"]),
        (two('lock.include = ["pricee"]'), ["lock.include", 'Did you mean "price"']),
        (two("lock.include = []"), ["lock.include is empty"]),
        (two('lock.include = ["b"]'), ["lock.include", "policy.order"]),
        (two("lock.all = true"), ["lock.all", '"b"', "policy.order"]),
        (two("lock.all = true", "lock.all = true", ""), ["cannot all be signed"]),
        (two('lock = { include = ["price"], permission = "no-changes" }'), ["lock.permission", "policy.order"]),
        (two("require.lock_document = true"), ["lock_document", "policy.order"]),
        (two('require.certify = "no-changes"', policy=""), ["require.certify", '"b"']),
        (two('require.certify = "annotations"', 'require.certify = "annotations"'), ["only one signature can certify"]),
        (two("", 'require.certify = "annotations"'), ["require.certify", "first in policy.order"]),
        (
            two("", 'require.lock_document = false\nlock = { all = true, permission = "no-changes" }'),
            ["lock_document", "lock.permission"],
        ),
        (
            two("", 'require.lock_document = true\nlock = { all = true, permission = "annotations" }'),
            ["lock_document", "lock.permission"],
        ),
        (
            two('require.subfilters = ["adbe.pkcs7.detached"]', policy='profile = "B-T"'),
            ["policy.profile", "subfilters"],
        ),
        (two('prefer.certify = "annotations"'), ["certify", "under require"]),
        (two("require.timestamp = true\nprefer.timestamp = true"), ["timestamp", "both"]),
        (two('require.timestamp = "ftp://tsa.example"'), ["require.timestamp", "http"]),
        (two('require.digests = ["md5"]'), ["require.digests", "sha256"]),
        (two('require.certificate.key_usage = ["cRLSign", "!cRLSign"]'), ["key_usage", "forbids"]),
        (two('require.certificate.key_usage = ["-cRLSign"]'), ["key_usage", '"!"']),
        (two('require.certificate.issuers = ["gone.pem"]'), ["gone.pem", "No such file"]),
        (two('requires.digests = ["sha256"]'), ['"signature[1].requires"', 'Did you mean "require"']),
        (two("", "page = 1.5"), ["signature[2].page", "int"]),
        (two("", policy='order = ["a", "c"]'), ["policy.order", '"c"']),
        (two("box = [500, 700, 700, 780]"), ['"a"', "off page 1", "612 by 792"]),
        (two("box = [200, 100, 100, 200]"), ["no area"]),
        (two("box = [0, 0, nan, 9]"), ["four numbers"]),
        (two(f"page = 3\n{BOX}"), ["no page 3"]),
        ('[[signature]]\nname = "price"', ["text field of that name"]),
        ('[[signature]]\nname = "price.sig"', ['"price" is a field']),
        ('[[signature]]\nname = "party"', ["group of that name"]),
        ('[[signature]]\nname = "a..b"', ["not a field name"]),
        ('[[signature]]\nname = "a"\n' * 2, ["defined twice"]),
        (one_field(), ["needs a box"]),
        (one_field(BOX, 'type = "slider"'), ["type", "checkbox"]),
        (one_field(BOX, "comb = true"), ["comb needs max_length"]),
        (one_field(BOX, 'options = ["a"]'), ["options does not apply"]),
        (one_field(BOX, "max_length = 2", 'default = "abc"'), ["default", "at most 2"]),
        (one_field(BOX, "required = true", "read_only = true"), ["nobody could complete"]),
        (one_field(BOX, 'color = "blue"'), ["color", "#"]),
        ("# nothing", ["is empty"]),
        ("version = 2", ["version 2"]),
        ("[[field]", ["not valid TOML"]),
    ],
)
def test_a_faulty_template_is_turned_down_with_its_keys_named(text, words):
    ran = command(
        "prepare", pdfs.stored("in.pdf", pdfs.form()), "--template", pdfs.stored("t.toml", text), "-o", "out.pdf"
    )
    assert (ran.status, Path("out.pdf").exists()) == (2, False)
    assert all(word in ran.err for word in words), ran.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_template_as_editors_save_it(encoding):
    saved = EVERY_TYPE.replace("\n", "\r\n").encode(encoding)
    assert Template.load(saved) == Template.load(EVERY_TYPE.encode())


def test_a_code_page_is_not_guessed():
    with pytest.raises(sigkit.InputError, match=r"line \d+: the text is not UTF-8. Save it as UTF-8"):
        Template.load(EVERY_TYPE.encode("cp1252"))


def test_paths_are_relative_to_the_template(lab):
    pdfs.stored("rules/ca/staff.der", lab.der("staff"))
    path = pdfs.stored("rules/t.toml", "[[signature]]\nname = 's'\nrequire.certificate.issuers = ['ca\\staff.der']")
    assert "Acme Test Staff CA" in sigkit.inspect(sigkit.prepare(pdfs.blank(), path).data).fields[0].rules[0]


def anchored(text, page=None, **anchor):
    content = b"BT /F 12 Tf 100 300 Td (Name:) Tj 0 200 Td (Name:) Tj 200 0 Td (Buyer:) Tj ET"
    field = Field(name="f", page=page, anchor=Anchor(text=text, offset=(5, -40), size=(100, 30), **anchor))
    return sigkit.inspect(sigkit.prepare(pdfs.blank(2, content), Template(fields=[field])).data).fields[0].places[0]


def test_an_anchor_places_a_field_by_the_text_that_is_chosen():
    assert anchored("Buyer:", page=-1) == sigkit.Place(2, (305, 460, 405, 490))
    assert anchored("Name:", occurrence=1) == sigkit.Place(1, (105, 460, 205, 490))
    assert anchored("Name:", occurrence=-1) == sigkit.Place(2, (105, 260, 205, 290))


@pytest.mark.parametrize(
    ("text", "choice", "words"),
    [
        ("Seller:", {}, "on no page"),
        ("Buyer:", {}, r"on page 1 at \(300, 500\) and on page 2 at \(300, 500\)"),
        ("Name:", {"page": 1, "occurrence": 3}, "no occurrence 3"),
    ],
)
def test_an_anchor_without_one_match_says_where_the_matches_are(text, choice, words):
    with pytest.raises(sigkit.InputError, match=words):
        anchored(text, **choice)
