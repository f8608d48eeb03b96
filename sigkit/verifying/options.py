"""The options of a verification, checked and loaded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sigkit.basics.inputs import Secret
from sigkit.errors import InputError
from sigkit.pki.network_options import NetworkOptions
from sigkit.pki.trust.certificates import load_certificates
from sigkit.rules.certificate import Certificate
from sigkit.templates.terms import Terms


@dataclass(frozen=True)
class VerifyOptions:
    trust: tuple[Certificate, ...]
    terms: Terms
    online: bool
    strict: bool
    compare_pages: bool
    allow_weak: bool
    network: NetworkOptions
    password: Secret

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "VerifyOptions":
        """From the keywords of `verify`."""
        network = NetworkOptions.of(options)
        if network.offline and options.get("online"):
            raise InputError("Give --online or --offline, not both.")
        return cls(
            trust=load_certificates(options.get("trust") or (), "trusted certificate"),
            terms=Terms.of(options),
            online=options.get("online", False),
            strict=options.get("strict", False),
            compare_pages=options.get("compare_pages", False),
            allow_weak=options.get("allow_weak", False),
            network=network,
            password=options.get("password"),
        )
