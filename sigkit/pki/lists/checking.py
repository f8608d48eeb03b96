"""Checks the XML signatures of lists, from the certificates in the Official Journal down."""

import base64
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from asn1crypto import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from lxml import etree  # type: ignore[import-untyped]
from pyhanko.sign.validation.errors import SignatureValidationError
from pyhanko.sign.validation.qualified import eutl_parse

from sigkit.errors import InputError
from sigkit.pki.lists.model import EU, Gap, Held, ListError, TrustedList, title_of
from sigkit.pki.lists.reading import read_list
from sigkit.rules.certificate import in_utc
from sigkit.rules.words import when

_NAMESPACES = {"t": "http://uri.etsi.org/02231/v2#", "ds": "http://www.w3.org/2000/09/xmldsig#"}
# What the parsers raise, or leave behind, for XML that does not fit the schema.
_MALFORMED = (ValueError, TypeError, AttributeError, LookupError, OverflowError, etree.LxmlError)
_log = logging.getLogger("sigkit.lists")

Signers = Sequence[x509.Certificate]


@dataclass(frozen=True)
class Unchecked:
    """What a file says of itself. It only chooses how the file is checked."""

    text: str
    country: str
    sequence: int
    issued: datetime
    addresses: tuple[str, ...]
    certificates: frozenset[bytes]


@dataclass(frozen=True)
class Pointer:
    url: str
    signers: Signers


@dataclass(frozen=True)
class ListOfLists:
    own: TrustedList
    pointers: Mapping[str, Pointer]
    signed_by: Signers = ()
    next_signers: Signers = ()


def glance(data: bytes) -> Unchecked:
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True))
        if root.getroottree().docinfo.doctype:
            raise ListError("it has a document type declaration")

        def texts(path: str) -> list[str]:
            return [(element.text or "").strip() for element in root.iterfind(path, _NAMESPACES)]

        return Unchecked(
            text=etree.tostring(root.getroottree(), encoding="unicode"),
            country=texts("t:SchemeInformation/t:SchemeTerritory")[0],
            sequence=int(texts("t:SchemeInformation/t:TSLSequenceNumber")[0]),
            issued=in_utc(datetime.fromisoformat(texts("t:SchemeInformation/t:ListIssueDateTime")[0])),
            addresses=tuple(texts("t:SchemeInformation/t:SchemeInformationURI/t:URI")),
            certificates=frozenset(map(base64.b64decode, texts("ds:Signature/ds:KeyInfo//ds:X509Certificate"))),
        )
    except _MALFORMED:
        raise ListError("it is not a trusted list in XML") from None


def journal_certificates() -> tuple[Signers, Signers]:
    """Those of the Official Journal of 2019, and those of the notice that replaced it."""
    return eutl_parse.ojeu_bootstrap_lotl_tlso_certs(0), eutl_parse.ojeu_bootstrap_lotl_tlso_certs(1)


def check_list_of_lists(editions: Iterable[Unchecked], signers: Signers | None = None) -> ListOfLists:
    """Each edition says who may sign the next; one that changes this is a pivot. The last one must pass."""
    signers, renewed = journal_certificates() if signers is None else (signers, ())
    *pivots, last = editions
    for edition in (*pivots, last):
        try:
            checked = _check_edition(edition, allowed := [*signers, *renewed])
        except ListError:
            if edition is last:
                raise
            continue  # it hands nothing on, so a later edition that depends on it fails
        signers = checked.pointers[EU].signers if EU in checked.pointers else signers
        if not set(edition.addresses).isdisjoint(eutl_parse.KNOWN_OJEU_REANCHOR_URLS):
            renewed = ()
    signed_by = [signer for signer in allowed if signer.dump() in last.certificates] or allowed
    return replace(checked, signed_by=signed_by, next_signers=[*signers, *renewed])


def check_national(found: Unchecked, country: str, pointer: Pointer) -> TrustedList:
    return _read(_signed_part(found, pointer.signers), found, country)


def check_folder(folder: str, files: Mapping[str, bytes]) -> Held:
    _log.info("Checking the trusted lists in %s", folder)
    newest_last = sorted(_lists_among(files.values()), key=lambda found: (found.sequence, found.issued))
    editions = [found for found in newest_last if found.country == EU]
    if not editions:
        raise InputError(f"{folder} does not hold {title_of(EU)}, which says who may sign the national lists.")
    try:
        top = check_list_of_lists(editions)
    except ListError as error:
        advice = "The folder must hold it unchanged, with all its pivot lists."
        raise InputError(f"Cannot use {title_of(EU)} in {folder}: {error}. {advice}") from None
    newest = {found.country: found for found in newest_last}
    lists, gaps = [top.own], []
    for country in sorted(top.pointers.keys() - {EU}):
        try:
            if country in newest:
                lists.append(check_national(newest[country], country, top.pointers[country]))
            else:
                gaps.append(Gap(country, "the folder has no readable copy of it", failed=False))
        except ListError as error:
            gaps.append(Gap(country, str(error), failed=True))
    return Held(tuple(lists), tuple(gaps))


def _lists_among(files: Iterable[bytes]) -> Iterable[Unchecked]:
    for data in files:
        try:
            yield glance(data)
        except ListError:
            continue  # its country is reported as missing


def _check_edition(found: Unchecked, signers: Signers) -> ListOfLists:
    signed = _signed_part(found, signers)
    own = _read(signed, found, EU)
    try:
        references = eutl_parse.parse_lotl_unsafe(signed).references
    except _MALFORMED:
        raise ListError("it does not point to other lists") from None
    return ListOfLists(own, {one.territory: Pointer(one.location_uri.strip(), one.tlso_certs) for one in references})


def _signed_part(found: Unchecked, signers: Signers) -> str:
    """As of the list's own issue time: a signer's certificate may run out while its list is still in force."""
    named = [signer for signer in signers if signer.dump() in found.certificates]
    try:
        return eutl_parse._validate_and_extract_tl_data_multiple_certs(  # noqa: SLF001
            found.text, named or list(signers), found.issued
        )
    except (SignatureValidationError, InvalidSignature, UnsupportedAlgorithm, *_MALFORMED):
        if named:
            raise ListError("it was changed after signing, or its signer's certificate was not valid then") from None
        raise ListError("it is not signed by anyone who may sign it") from None


def _read(signed: str, found: Unchecked, country: str) -> TrustedList:
    try:
        checked = read_list(signed)
    except _MALFORMED:
        raise ListError("it lacks parts that a trusted list must have") from None
    if (checked.country, checked.sequence) != (country, found.sequence) or checked.issued != found.issued:
        raise ListError("what is signed is another list")
    if checked.issued - timedelta(days=1) > datetime.now(UTC):  # some are published on the eve
        raise ListError(f"it is dated {when(checked.issued)}, which is in the future")
    if not 0 <= checked.sequence < 1 << 31:
        raise ListError("its number is out of range")
    return checked
