"""Whom the user trusts: certificates that they named, and the services on trusted lists."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from sigkit.basics.inputs import FilePath
from sigkit.pki.trust.certificates import load_unparsed
from sigkit.rules.certificate import Certificate, Name, Purpose, name_key, name_words, parse_certificate, subject_in

if TYPE_CHECKING:
    from sigkit.pki.lists.holding import Lists

ListSources = FilePath | Iterable[FilePath]

_TIME_STAMPING = bytes.fromhex("06082b06010505070308")


@dataclass(frozen=True)
class Anchors:
    """A certificate is parsed only once its name comes up, since a bundle may hold thousands."""

    certificates: tuple[bytes, ...] = ()
    sources: tuple[str, ...] = ()  # of the lists: "eu", or folders
    lists: "Lists | None" = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Anchors":
        """From the keywords `trust` and `trust_list`."""
        certificates, given = (
            load_unparsed(options.get("trust") or (), "trusted certificate"),
            options.get("trust_list"),
        )
        if not given:
            return cls(certificates)
        from sigkit.pki.lists.holding import load_lists

        named = [given] if isinstance(given, str | os.PathLike) else [*given]
        sources = tuple("eu" if source == "eu" else os.path.abspath(source) for source in named)
        return cls(certificates, sources, load_lists(sources))

    def __bool__(self) -> bool:
        return bool(self.certificates or self.sources)

    def named(self, subject: Name, purpose: Purpose, moment: datetime) -> list[Certificate]:
        alike = filter(None, map(parse_certificate, self._by_subject.get(name_words(subject), ())))
        own = (one for one in alike if name_key(one.subject) == name_key(subject))
        return [*own, *(self.lists.anchors_named(subject, purpose, moment) if self.lists else ())]

    def above(self, certificates: Iterable[Certificate], moment: datetime) -> list[Certificate]:
        """Those that could have issued one of these, or each other, going by names alone."""
        names, found = [*dict.fromkeys(certificate.issuer for certificate in certificates)], list[Certificate]()
        for name in names:
            found += (more := [one for one in self.named(name, "signing", moment) if one not in found])
            names += (one.issuer for one in more)
        return found

    @cached_property
    def timestamping(self) -> tuple[Certificate, ...]:
        """For a token that does not carry its authority's certificate."""
        return tuple(filter(None, (parse_certificate(der) for der in self.certificates if _TIME_STAMPING in der)))

    @cached_property
    def _by_subject(self) -> dict[object, list[bytes]]:
        return _indexed(self.certificates)


@lru_cache(maxsize=4)
def _indexed(certificates: tuple[bytes, ...]) -> dict[object, list[bytes]]:
    index: dict[object, list[bytes]] = {}
    for der in certificates:
        if (subject := subject_in(der)) is not None:
            index.setdefault(name_words(subject), []).append(der)
    return index
