"""The options that say which servers a verb may contact."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sigkit.errors import InputError
from sigkit.pki.http import DEFAULT_TIMEOUT, Credentials, Network, is_web_url, split_credentials


@dataclass(frozen=True)
class NetworkOptions:
    offline: bool = False
    allow_hosts: tuple[str, ...] | None = None
    timeout: float = DEFAULT_TIMEOUT

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "NetworkOptions":
        """From the keywords of a public function."""
        hosts, timeout = given.get("allow_hosts"), given.get("timeout")
        timeout = DEFAULT_TIMEOUT if timeout is None else timeout
        if not 0 < timeout <= 3600:
            raise InputError("The timeout must be above 0 and at most 3600 seconds.")
        hosts = (hosts,) if isinstance(hosts, str) else None if hosts is None else tuple(hosts)
        return cls(given.get("offline", False), hosts, timeout)

    def connect(self) -> Network:
        return Network(offline=self.offline, allow_hosts=self.allow_hosts, timeout=self.timeout)


def parse_tsa(url: str | None, credentials: Credentials | None) -> tuple[str | None, Credentials | None]:
    """Takes a user name and password out of the URL, so that no message or file repeats them."""
    if url is None:
        return None, None
    if not isinstance(url, str) or not is_web_url(url):
        raise InputError("The timestamp server must be an http or https URL.")
    bare, in_url = split_credentials(url)
    return bare, credentials or in_url
