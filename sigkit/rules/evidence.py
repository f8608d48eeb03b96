"""Validation data, as it passes between the PDF and the PKI."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    """Certificates, OCSP responses and CRLs, each in DER."""

    certificates: tuple[bytes, ...] = ()
    ocsps: tuple[bytes, ...] = ()
    crls: tuple[bytes, ...] = ()

    def __or__(self, other: "Evidence") -> "Evidence":
        return Evidence(
            tuple(dict.fromkeys(self.certificates + other.certificates)),
            tuple(dict.fromkeys(self.ocsps + other.ocsps)),
            tuple(dict.fromkeys(self.crls + other.crls)),
        )

    @property
    def has_answers(self) -> bool:
        return bool(self.ocsps or self.crls)
