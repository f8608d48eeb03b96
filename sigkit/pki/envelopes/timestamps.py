"""Gets a timestamp token from an RFC 3161 server."""

import secrets
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import ClassVar

from asn1crypto import cms, core, tsp

from sigkit.pki.envelopes.checking import Unsupported
from sigkit.pki.envelopes.reading import Digester, Envelope, Unreadable, read_token
from sigkit.pki.http import Credentials, Network, ServiceError
from sigkit.pki.trust.answers import CLOCK_TOLERANCE
from sigkit.rules.fitness import weaknesses
from sigkit.rules.words import listed, when

_LARGEST_REPLY = 1 << 20
_DIGEST = "sha256"
_OLDEST = timedelta(days=1)


class _Reply(core.Sequence):  # type: ignore[misc]
    """asn1crypto's TimeStampResp wrongly insists on a token, which a rejection lacks."""

    _fields: ClassVar = [("status", tsp.PKIStatusInfo), ("token", cms.ContentInfo, {"optional": True})]


@dataclass(frozen=True)
class TimestampServer:
    url: str
    credentials: Credentials | None = field(default=None, repr=False)

    def stamp(self, digest_of: Digester, network: Network) -> tuple[bytes, Envelope]:
        """A token that has passed every check that `verify` would make of it, trust aside."""
        nonce = secrets.randbits(63) + 1
        imprint = {"hash_algorithm": {"algorithm": _DIGEST}, "hashed_message": digest_of(_DIGEST)}
        request = tsp.TimeStampReq({"version": 1, "message_imprint": imprint, "nonce": nonce, "cert_req": True}).dump()
        kind = "application/timestamp-query"
        token = _token_in(
            network.fetch(self.url, limit=_LARGEST_REPLY, body=request, kind=kind, credentials=self.credentials)
        )
        try:
            read = read_token(token, digest_of)
        except (Unreadable, Unsupported) as error:
            raise ServiceError(f"its token is unusable, as {error}") from None
        assert read.time
        if fault := read.fault or read.unfit or read.certificate.lapse_at(read.time):
            raise ServiceError(f"its token is unusable, as {fault}")
        if read.nonce != nonce:
            raise ServiceError("its token has the wrong nonce, so it answers another request")
        if not -CLOCK_TOLERANCE <= datetime.now(UTC) - read.time <= _OLDEST:
            raise ServiceError(
                f"its token is dated {when(read.time)}, and this machine's clock says {when(datetime.now(UTC))}"
            )
        if weak := weaknesses(read.digests, [read.certificate]):
            raise ServiceError(f"its token rests on {listed(weak)}")
        return token, read


def _token_in(data: bytes) -> bytes:
    try:
        reply = _Reply.load(data)
        status = reply["status"].native
        token = bytes(reply["token"].dump())
    except (ValueError, TypeError, KeyError):
        sent = "a web page" if data.lstrip().startswith(b"<") else "something else"
        raise ServiceError(f"it sent {sent} in place of a token") from None
    if status["status"] not in ("granted", "granted_with_mods"):
        reasons = [*(status["status_string"] or ()), *sorted(map(str, status["fail_info"] or ()))]
        raise ServiceError(f"it rejected the request ({', '.join(reasons) or status['status']})")
    return token
