"""The options of a verification, checked and loaded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sigkit.basics.inputs import Secret
from sigkit.errors import InputError
from sigkit.pki.network_options import NetworkOptions
from sigkit.pki.trust.certificates import load_certificates
from sigkit.rules.certificate import Certificate
from sigkit.rules.policy import Process
from sigkit.templates.meaning import process_of
from sigkit.templates.model import as_template


@dataclass(frozen=True)
class VerifyOptions:
    trust: tuple[Certificate, ...]
    process: Process | None
    fields: tuple[str, ...]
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
        template = None if (given := options.get("template")) is None else as_template(given)
        return cls(
            trust=load_certificates(options.get("trust") or (), "trusted certificate"),
            process=process_of(template) if template else None,
            fields=tuple(field.name for field in template.fields) if template else (),
            online=options.get("online", False),
            strict=options.get("strict", False),
            compare_pages=options.get("compare_pages", False),
            allow_weak=options.get("allow_weak", False),
            network=network,
            password=options.get("password"),
        )
