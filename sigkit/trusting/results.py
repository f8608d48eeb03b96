"""What `update_trust` and `list_trust` return."""

from dataclasses import dataclass
from datetime import datetime

from sigkit.basics.results import Result


@dataclass(frozen=True)
class TrustedListInfo:
    """One list that is held. The country of the list of lists is "EU". A closed list has no next update."""

    country: str
    sequence: int
    issued: datetime
    next_update: datetime | None
    overdue: bool
    services: int


@dataclass(frozen=True, kw_only=True)
class TrustedLists(Result):
    """`fetched` is the time of the last update, and None for a folder."""

    lists: tuple[TrustedListInfo, ...] = ()
    fetched: datetime | None = None
