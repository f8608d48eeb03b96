"""Signing: in one step, or in two with the key elsewhere."""

from collections.abc import Iterable, Mapping
from contextlib import closing

from sigkit.basics.given import Given
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.errors import InputError
from sigkit.pdf.file.document import open_document
from sigkit.pdf.file.output import guarded
from sigkit.pdf.file.source import DocumentInput, Source
from sigkit.pki.http import DEFAULT_TIMEOUT, Credentials, Network
from sigkit.pki.keys.signer import Signer, credential_of
from sigkit.pki.network_options import NetworkOptions
from sigkit.pki.trust.anchors import ListSources
from sigkit.pki.trust.certificates import Materials
from sigkit.rules.changes import Box
from sigkit.signing.appearance import Appearance
from sigkit.signing.completing import Services, conclude, confirm, embed, fetch_token
from sigkit.signing.drafting import draft_signature, dry_result, lay_out, with_revocation_data
from sigkit.signing.long_term import SPARE_TOKEN_ROOM, USUAL_TOKEN_ROOM
from sigkit.signing.options import SignOptions
from sigkit.signing.pending import PendingSignature, read_state
from sigkit.signing.results import SignResult
from sigkit.templates.model import Template


@public()
def sign(
    document: DocumentInput,
    signer: Signer,
    *,
    output: FilePath | None = None,
    no_clobber: bool = False,
    dry_run: bool = False,
    field: str | None = None,
    values: Mapping[str, Given] | None = None,
    template: Template | Material | None = None,
    original: Material | None = None,
    create: bool = False,
    page: int | None = None,
    box: Box | None = None,
    certify: str | None = None,
    lock_document: bool | None = None,
    attestation: str | None = None,
    reason: str | None = None,
    location: str | None = None,
    digest: str | None = None,
    subfilter: str | None = None,
    allow_weak: bool = False,
    tsa: str | None = None,
    tsa_auth: Credentials | None = None,
    revocation_info: bool = False,
    profile: str | None = None,
    trust: Materials = (),
    trust_list: ListSources = (),
    appearance: Appearance | Material | None = None,
    image: Material | None = None,
    font: Material | None = None,
    force_read_only: bool = False,
    time_zone: str | None = None,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> SignResult:
    """Signs a field under its rules, by appending to the document. What you leave open, the field decides.

    Raises `Refused` with every unmet rule, or `Undecided` if a service fails.

    Args:
        document: A path, bytes or a binary stream.
        signer: Who signs, from one of the `Signer.from_` methods.
        output: Where to write. Without it, the result's `data` holds the document.
        no_clobber: Refuse to replace a file.
        dry_run: Check the rules without the key or the network, and write nothing.
        field: The signature field's name. It may be left out if exactly one is empty.
        values: Fill these fields first, as `fill` does.
        template: A `Template` or its file. Its rules, its order and its original bind this signature too.
        original: The prepared PDF that was sent out. The document must be that one, filled in and signed.
        create: Add the field if it is absent.
        page: The page of a new field. The default is 1, and -1 is the last.
        box: A new field's corners, in points from the page's lower left. Without it the field is invisible.
        certify: Certify, and allow only "no-changes", "form-filling" or "annotations".
        lock_document: Whether to allow no changes after this signature.
        attestation: A certifier's legal attestation.
        reason: Why you sign.
        location: Where you sign.
        digest: "sha256", "sha384" or "sha512". The default is the field's choice, or else "sha256".
        subfilter: The encoding: "ETSI.CAdES.detached" or "adbe.pkcs7.detached".
        allow_weak: Accept SHA-1, RIPEMD-160 and short keys.
        tsa: The URL of a timestamp server.
        tsa_auth: A user name and a password for `tsa`. They never go to a server that the PDF names.
        revocation_info: Check the signer's chain and embed the answers. It needs `trust`.
        profile: The PAdES profile to reach: "B-B", "B-T", "B-LT" or "B-LTA".
        trust: Trusted certificates, as paths, folders or bytes.
        trust_list: Trusted lists: "eu" for those that `update_trust` fetched, or a folder of them.
        appearance: What a visible signature looks like: an `Appearance`, or its TOML file.
        image: Handwriting or a logo, as PNG or JPEG.
        font: A TrueType or OpenType font to draw text with.
        force_read_only: Let `values` set read-only fields, though never locked ones.
        time_zone: The zone of the time that is shown, such as "Europe/Berlin" or "local". The default is UTC.
        password: The PDF's password, or a function that gives it.
        offline: Contact no server.
        allow_hosts: Contact only these hosts.
        timeout: The seconds that each request may take.
    """
    options, output = SignOptions.of(locals()), None if dry_run else guarded(output, no_clobber=no_clobber)
    with closing(options.network.connect()) as network:
        return sign_document(document, signer, options, network, output, dry_run=dry_run)


def sign_document(
    document: DocumentInput | Source,
    signer: Signer,
    options: SignOptions,
    network: Network,
    output: FilePath | None,
    *,
    dry_run: bool,
) -> SignResult:
    credential, services = credential_of(signer), Services(network, options.tsa_auth)
    with open_document(document, options.password, to_append=True) as opened:
        draft = draft_signature(opened, credential, options, network)
        if dry_run:
            return dry_result(draft)
        credential.admit(network)
        draft = with_revocation_data(draft, network)
        sign_bytes, token_room = credential.unlock(), USUAL_TOKEN_ROOM
        while True:  # ends, since the room grows and a timestamp server's reply is bounded
            state = lay_out(draft, token_room)
            signature = confirm(state, opened.source, sign_bytes(state.to_sign, state.scheme))
            token = fetch_token(state, signature, services)
            if signed := embed(state, opened, signature, token):
                return conclude(state, opened, signed, token, services, output)
            token_room = 2 * len(token.data)


@public(like=sign)
def begin_signing(
    document: DocumentInput,
    signer: Signer,
    *,
    field: str | None = None,
    values: Mapping[str, Given] | None = None,
    template: Template | Material | None = None,
    original: Material | None = None,
    create: bool = False,
    page: int | None = None,
    box: Box | None = None,
    certify: str | None = None,
    lock_document: bool | None = None,
    attestation: str | None = None,
    reason: str | None = None,
    location: str | None = None,
    digest: str | None = None,
    subfilter: str | None = None,
    allow_weak: bool = False,
    tsa: str | None = None,
    tsa_auth: Credentials | None = None,
    revocation_info: bool = False,
    profile: str | None = None,
    trust: Materials = (),
    trust_list: ListSources = (),
    appearance: Appearance | Material | None = None,
    image: Material | None = None,
    font: Material | None = None,
    force_read_only: bool = False,
    time_zone: str | None = None,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> PendingSignature:
    """Step one of two: checks the rules as `sign` does, and gives the bytes to sign. Nothing is written.

    Args:
        signer: Who will sign. It needs no key, so `Signer.from_certificate` will do.
    """
    options, credential = SignOptions.of(locals()), credential_of(signer)
    with closing(options.network.connect()) as network, open_document(document, password, to_append=True) as opened:
        if opened.current.pdf.is_encrypted and any(note.rule == "document.repaired" for note in opened.notes):
            raise InputError(
                f"{opened.source.name} is encrypted and needs repair, which gives other bytes each time. Save it anew "
                "first, as with qpdf, or sign it in one step."
            )
        draft = with_revocation_data(draft_signature(opened, credential, options, network), network)
        state = lay_out(draft, USUAL_TOKEN_ROOM)
        if state.settings.tsa:  # the room cannot grow once the bytes are signed, so a trial token measures it
            trial = fetch_token(state, b"", Services(network, options.tsa_auth))
            state = lay_out(draft, max(USUAL_TOKEN_ROOM, len(trial.data) + SPARE_TOKEN_ROOM))
        return PendingSignature(state)


@public(like=sign)
def finish_signing(
    document: DocumentInput,
    pending: PendingSignature | Material,
    signature: bytes,
    *,
    output: FilePath | None = None,
    no_clobber: bool = False,
    password: Secret = None,
    tsa_auth: Credentials | None = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> SignResult:
    """Step two of two: puts a signature that was made elsewhere into the document.

    Args:
        document: The same document as in step one.
        pending: What `begin_signing` gave, or the file or bytes that it was saved as.
        signature: The raw signature over `pending.to_sign`.
    """
    output = guarded(output, no_clobber=no_clobber)
    state = read_state(pending.to_bytes() if isinstance(pending, PendingSignature) else pending)
    with (
        closing(NetworkOptions.of(locals()).connect()) as network,
        open_document(document, password, to_append=True) as opened,
    ):
        services, value = Services(network, tsa_auth), confirm(state, opened.source, signature)
        token = fetch_token(state, value, services)
        if not (signed := embed(state, opened, value, token)):
            raise InputError("The timestamp token is larger than in step one and does not fit. Begin again.")
        return conclude(state, opened, signed, token, services, output)
