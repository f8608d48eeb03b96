"""Paths, CRLs and OCSP responses in the shapes that real authorities issue."""

import pytest
from asn1crypto import ocsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes

from sigkit.pki.trust.anchors import Anchors
from sigkit.pki.trust.paths import NoPath
from sigkit.pki.trust.trusting import Trust
from sigkit.rules.evidence import Evidence

from support.authorities import RESPONDER, days, party, points, scope

ROOT = party("Root", ca=True)
STAFF, SIBLING = party("Staff", ROOT, ca=True), party("Sibling", ROOT, ca=True)
ANN = party("Ann", STAFF, points("http://127.0.0.1/1"))
STOLEN, HELD = {ANN: "key_compromise"}, {ANN: "certificate_hold"}
SOME = ["key_compromise", "ca_compromise"]
OTHERS = [
    "affiliation_changed",
    "superseded",
    "cessation_of_operation",
    "certificate_hold",
    "privilege_withdrawn",
    "aa_compromise",
]


def standing(who=ANN, crls=(), ocsps=(), trust=(ROOT,), pool=(), at=0):
    judge = Trust(Anchors(tuple(one.der for one in trust)), [one.parsed for one in (STAFF, ROOT, *pool)])
    return judge.standing(who.parsed, Evidence((), tuple(ocsps), tuple(crls)), days(at))


def word(who=ANN, crls=(), *others, root_revokes=(), **options):
    found = standing(who, [*crls, ROOT.crl(root_revokes)], *others, **options)
    verdict = "revoked" if found.revoked else "unknown" if found.unknown else "good"
    return verdict + ", with a warning" * (not found.revoked and bool(found.statuses[0].ignored))


def delta(revoked=(), base=1):
    return STAFF.crl(revoked, x509.DeltaCRLIndicator(base), age=0, number=9)


@pytest.mark.parametrize("trust", [[ROOT], [STAFF], [ROOT, STAFF], [STAFF, ROOT, SIBLING]])
@pytest.mark.parametrize(
    ("crls", "expected"),
    [
        ([STAFF.crl()], "good"),
        ([STAFF.crl(STOLEN, age=9), STAFF.crl(), b"junk"], "revoked"),
        ([STAFF.crl(age=9)], "unknown"),
        ([STAFF.crl(STOLEN, age=-1)], "unknown, with a warning"),
        ([STAFF.crl(), delta(STOLEN)], "revoked"),
        ([STAFF.crl(STOLEN), delta()], "revoked"),
        ([STAFF.crl(age=9), delta()], "good"),
        ([STAFF.crl(age=9), delta(base=2)], "unknown"),
        ([STAFF.crl(HELD), delta()], "revoked"),
        ([STAFF.crl(HELD), delta({ANN: "remove_from_crl"})], "good"),
        ([STAFF.crl({}, scope("http://127.0.0.1/1"))], "good"),
        ([STAFF.crl({}, scope("http://127.0.0.1/2"))], "unknown"),
        ([STAFF.crl({}, scope(only_cas=True))], "unknown"),
        ([STAFF.crl({}, scope(reasons=SOME))], "unknown"),
        ([STAFF.crl({}, scope(reasons=SOME)), STAFF.crl({}, scope(reasons=OTHERS))], "good"),
        ([STAFF.crl(HELD, age=2), STAFF.crl({}, scope(reasons=SOME))], "revoked"),
        ([STAFF.crl(HELD, age=2), SIBLING.crl()], "revoked"),
        ([party("Staff", ca=True).crl(STOLEN), STAFF.crl()], "good, with a warning"),
    ],
)
def test_lists_are_judged_together_whatever_the_anchor(trust, crls, expected):
    assert word(ANN, crls, trust=trust, pool=[SIBLING]) == word(ANN, crls[::-1], trust=trust) == expected


@pytest.mark.parametrize("trust", [[ROOT], [STAFF]])
def test_a_separate_key_signs_lists_only_if_it_is_certified_and_unrevoked(trust):
    key, usurper = party("Staff", ROOT), party("Staff", SIBLING)
    options = {"trust": trust, "pool": [key, usurper, SIBLING]}
    assert [word(ANN, [key.crl(listed)], **options) for listed in ({}, STOLEN)] == ["good", "revoked"]
    assert word(ANN, [key.crl()], root_revokes={key: "key_compromise"}, **options) == "unknown"
    assert word(ANN, [usurper.crl(), SIBLING.crl()], **options) == "unknown"


def test_an_indirect_list_counts_only_where_the_certificate_names_its_issuer():
    office = party("Office", ROOT)
    ben = party("Ben", STAFF, points("http://127.0.0.1/1", issuer=office))
    indirect = scope("http://127.0.0.1/1", indirect=True)
    assert word(ben, [office.crl({}, indirect)], pool=[office]) == "good"
    assert word(ben, [office.crl({ben: "superseded"}, indirect)], pool=[office]) == "revoked"
    assert word(ben, [office.crl()], pool=[office]) == word(ANN, [office.crl({}, indirect)], pool=[office]) == "unknown"


def test_a_list_from_after_the_expiry_speaks_only_if_it_keeps_expired_certificates():
    old = party("Old", STAFF, span=(-90, -30))
    keeps = x509.UnrecognizedExtension(x509.ObjectIdentifier("2.5.29.60"), b"\x18\x0f20000101000000Z")
    assert [word(old, [STAFF.crl({}, *more)], at=-60) for more in ((), [keeps])] == ["unknown", "good"]
    assert word(old, (), [STAFF.answer(old)], at=-60) == "unknown"


@pytest.mark.parametrize("digest", [hashes.SHA1, hashes.SHA224, hashes.SHA256, hashes.SHA384, hashes.SHA512])
def test_a_response_may_use_any_digest_and_any_certificate_of_the_issuers_key(digest):
    reissued = party("Staff", ROOT, ca=True, like=STAFF)
    assert word(ANN, (), [reissued.answer(ANN, "superseded", digest=digest)]) == "revoked"


def test_a_response_without_its_wrapper_is_read():
    assert word(ANN, (), [ocsp.OCSPResponse.load(STAFF.answer(ANN)).basic_ocsp_response.dump()]) == "good"


def test_a_responder_must_be_fit_current_and_unrevoked():
    checked = party("Responder", STAFF, RESPONDER, points("http://127.0.0.1/2"))
    its_list = [STAFF.crl(revoked, scope("http://127.0.0.1/2")) for revoked in ({}, {checked: "key_compromise"})]
    assert [word(ANN, crls, [checked.answer(ANN)]) for crls in ((), its_list[:1], its_list)] == [
        "unknown",
        "good",
        "unknown",
    ]
    assert word(ANN, (), [checked.answer(ANN), checked.answer(checked)]) == "unknown"
    assert word(ANN, (), [checked.answer(ANN, "superseded")]) == "revoked"
    exempt = (RESPONDER, x509.OCSPNoCheck())
    assert word(ANN, (), [party("Responder", STAFF, *exempt, points("http://127.0.0.1/2")).answer(ANN)]) == "good"
    for unfit in (party("A", STAFF), party("B", SIBLING, *exempt), party("C", STAFF, *exempt, span=(-9, -2))):
        assert word(ANN, (), [unfit.answer(ANN, "superseded")], pool=[SIBLING]) == "unknown, with a warning"


@pytest.mark.parametrize(("age", "expected"), [(1, "good"), (3, "revoked"), (-9, "revoked")])
def test_only_a_later_answer_that_is_not_from_the_future_lifts_a_suspension(age, expected):
    assert word(ANN, [STAFF.crl(HELD, age=2)], [STAFF.answer(ANN, age=age)]) == expected


@pytest.mark.parametrize("oid", ["2.5.29.56", "0.4.0.194121.2.1"])
def test_a_short_term_certificate_needs_no_status(oid):
    assert word(party("Brief", STAFF, x509.UnrecognizedExtension(x509.ObjectIdentifier(oid), b"\x05\x00"))) == "good"


def test_an_anchor_needs_no_status_but_a_higher_anchor_can_revoke_it():
    assert not standing(ANN, [STAFF.crl()], trust=[STAFF, ROOT]).unknown
    stolen = {"root_revokes": {STAFF: "ca_compromise"}}
    assert [word(ANN, [STAFF.crl()], trust=trust, **stolen) for trust in ([STAFF], [STAFF, ROOT])] == [
        "good",
        "revoked",
    ]
    assert word(ANN, [STAFF.crl(STOLEN)], trust=[ANN, ROOT]) == "revoked"


def test_one_good_path_is_enough_however_much_junk_there_is():
    other_root = party("Other", ca=True)
    crossed, renewed = party("Staff", other_root, ca=True, like=STAFF), party("Staff", ROOT, ca=True, like=STAFF)
    junk = [party("Staff", party("Root", ca=True), ca=True, like=STAFF) for _ in range(110)]
    assert word(ANN, [STAFF.crl()], pool=[*junk, renewed], root_revokes={STAFF: "superseded"}) == "good"
    assert word(ANN, [STAFF.crl(), other_root.crl()], pool=[*junk, crossed], trust=[other_root]) == "good"
    assert word(ANN, [STAFF.crl()], trust=[party("Root", ca=True, like=ROOT, span=(-1, 9))], at=-2) == "good"


def test_a_missing_path_is_explained():
    for who, trust, words in (
        (ANN, party("Root", ca=True), "does not bear its trusted issuer's signature"),
        (party("Kid", ANN), ROOT, '"Ann" may not issue certificates'),
        (ANN, SIBLING, "leads to CN=Root"),
        (party("Late", STAFF, span=(-9, -1)), ROOT, "is valid only from"),
    ):
        with pytest.raises(NoPath, match=words):
            standing(who, trust=[trust], pool=[ANN])


def test_a_stolen_key_is_revoked_on_every_path():
    twins = [party("Staff", issuer, ca=True, like=STAFF) for issuer in (None, ROOT)]
    assert (
        word(ANN, [STAFF.crl()], trust=[ROOT, twins[0]], pool=twins, root_revokes={STAFF: "key_compromise"})
        == "revoked"
    )


@pytest.mark.parametrize(
    ("arc", "expected"), [*((arc, "revoked") for arc in (18, 46, 60)), (28, "unknown, with a warning")]
)
def test_a_sloppy_extension_hides_no_revocation(arc, expected):
    sloppy = x509.UnrecognizedExtension(x509.ObjectIdentifier(f"2.5.29.{arc}"), b"\x30\x05\x01")
    assert word(ANN, [STAFF.crl(STOLEN, sloppy)]) == expected


def test_a_last_list_may_hold_until_the_year_9999():
    last = (days(0).replace(9999, 12, 31, 23, 59, 59) - days(0)).total_seconds() / 86400
    assert word(ANN, [STAFF.crl(age=0, lasts=last - 1 / 1440)]) == "good"
