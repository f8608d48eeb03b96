"""A signature that lacks only its value, and the file that carries it from one process to another."""

from dataclasses import dataclass, field

from sigkit.basics.advice import advising
from sigkit.basics.inputs import FilePath, Material, decode_text, label_of, read_bytes
from sigkit.errors import InputError
from sigkit.pdf.file.output import guarded, write_file
from sigkit.pki.envelopes.algorithms import Scheme
from sigkit.rules.certificate import Certificate, parse_certificate
from sigkit.rules.evidence import Evidence
from sigkit.rules.findings import Check, Finding
from sigkit.rules.seed_values.model import DIGESTS
from sigkit.signing.results import Settings

_FORMAT, _VERSION = "sigkit pending signature", 1
_LARGEST_FILE = 512 << 20  # room for the largest CRLs, in hexadecimal and then in base64


@dataclass(frozen=True, kw_only=True)
class State:
    """Version 1 of the file is this as JSON. It holds no secret."""

    format: str = _FORMAT
    version: int = _VERSION
    field: str
    settings: Settings
    pss: bool
    to_sign: bytes  # the CMS signed attributes, which hold the digest of the document and the tail
    tail: bytes  # the update to append, with zeros for Contents
    gap: tuple[int, int]
    certificates: tuple[bytes, ...]  # the signer's first
    trust: tuple[bytes, ...]
    trust_lists: tuple[str, ...] = ()
    evidence: Evidence  # the answers on the signer's chain
    tsa_is_required: bool
    tsa_is_from_field: bool
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...]

    @property
    def signer(self) -> Certificate:
        own = parse_certificate(self.certificates[0]) if self.certificates else None
        if own is None or self.settings.digest not in DIGESTS:
            raise InputError("The pending signature is damaged.")
        return own

    @property
    def chain(self) -> list[Certificate]:
        return [*filter(None, map(parse_certificate, self.certificates[1:]))]

    @property
    def scheme(self) -> Scheme:
        return Scheme.of(self.signer, self.settings.digest, self.pss)


@dataclass(frozen=True)
class PendingSignature:
    """Comes from `begin_signing`. Sign `to_sign` with the key, and give the result to `finish_signing`."""

    _state: State = field(repr=False)

    @property
    def to_sign(self) -> bytes:
        """The bytes to sign, not yet hashed."""
        return self._state.to_sign

    @property
    def digest(self) -> str:
        """The name of the digest to sign them with, such as "sha256"."""
        return self._state.settings.digest

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The warnings so far."""
        return self._state.findings

    def to_bytes(self) -> bytes:
        import msgspec

        return msgspec.json.encode(self._state)

    @advising
    def save(self, path: FilePath, *, no_clobber: bool = False) -> None:
        """Never replaces a PDF, and with `no_clobber` no file at all."""
        write_file(guarded(path, no_clobber=no_clobber, is_pdf=False) or path, self.to_bytes())

    @classmethod
    def load(cls, file: Material) -> "PendingSignature":
        """Reads what `save` or `to_bytes` gave."""
        return cls(read_state(file))


def read_state(file: Material) -> State:
    import msgspec

    label = label_of(file, "pending signature")
    try:
        data = read_bytes(file, "pending signature", _LARGEST_FILE)
        table = msgspec.json.decode(decode_text(data, label, remedy="It is not a pending signature."))
        if not isinstance(table, dict) or table.get("format") != _FORMAT:
            raise InputError(f"{label} is not a pending signature.")
        if table.get("version") != _VERSION:
            raise InputError(f"{label} has version {table.get('version')!r}, but this sigkit reads version {_VERSION}.")
        return msgspec.convert(table, State)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{label} is not a pending signature, or is damaged: {error}.") from None
