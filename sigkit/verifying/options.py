"""The options of a verification, checked and loaded."""

from dataclasses import dataclass

from sigkit.basics.inputs import Material, Secret
from sigkit.errors import InputError
from sigkit.pki.network_options import NetworkOptions, Reach
from sigkit.pki.trust.certificates import Materials, load_certificates
from sigkit.rules.certificate import Certificate
from sigkit.rules.policy import Process
from sigkit.templates.meaning import process_of
from sigkit.templates.model import Template, as_template


class VerifyOptions(NetworkOptions, total=False):
    trust: Materials
    template: Template | Material | None
    online: bool
    strict: bool
    compare_pages: bool
    allow_weak: bool
    password: Secret


@dataclass(frozen=True)
class Terms:
    trust: tuple[Certificate, ...]
    process: Process | None
    fields: tuple[str, ...]
    online: bool
    strict: bool
    compare_pages: bool
    allow_weak: bool
    reach: Reach
    password: Secret

    @classmethod
    def of(cls, options: VerifyOptions) -> "Terms":
        reach = Reach.of(options, VerifyOptions.__annotations__)
        if reach.offline and options.get("online"):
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
            reach=reach,
            password=options.get("password"),
        )
