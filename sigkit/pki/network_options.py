"""The options that say which servers a verb may contact."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict

from sigkit.errors import InputError
from sigkit.pki.http import DEFAULT_TIMEOUT, Credentials, Network, is_web_url, split_credentials
from sigkit.rules.words import quoted, suggestion


class NetworkOptions(TypedDict, total=False):
    offline: bool
    allow_hosts: Iterable[str] | None
    timeout: float


@dataclass(frozen=True)
class Reach:
    """What may be contacted."""

    offline: bool = False
    allow_hosts: tuple[str, ...] | None = None
    timeout: float = DEFAULT_TIMEOUT

    @classmethod
    def of(cls, options: NetworkOptions, known: Iterable[str] = NetworkOptions.__annotations__) -> "Reach":
        for key in options.keys() - set(known):
            raise InputError(f"There is no option {quoted(key)}.{suggestion(key, known)}")
        hosts, timeout = options.get("allow_hosts"), options.get("timeout")
        timeout = DEFAULT_TIMEOUT if timeout is None else timeout
        if not 0 < timeout <= 3600:
            raise InputError("The timeout must be above 0 and at most 3600 seconds.")
        hosts = (hosts,) if isinstance(hosts, str) else None if hosts is None else tuple(hosts)
        return cls(options.get("offline", False), hosts, timeout)

    def network(self) -> Network:
        return Network(offline=self.offline, allow_hosts=self.allow_hosts, timeout=self.timeout)


def parse_tsa(url: str | None, credentials: Credentials | None) -> tuple[str | None, Credentials | None]:
    """Takes a user name and password out of the URL, so that no message or file repeats them."""
    if url is None:
        return None, None
    if not isinstance(url, str) or not is_web_url(url):
        raise InputError("The timestamp server must be an http or https URL.")
    bare, in_url = split_credentials(url)
    return bare, credentials or in_url
