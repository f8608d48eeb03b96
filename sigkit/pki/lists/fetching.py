"""Fetches the lists. Whatever goes wrong, the last good copy of each stays."""

import hashlib
from datetime import UTC, datetime
from urllib.parse import urlsplit

from asn1crypto import x509

from sigkit.pki.http import Network, ServiceError, is_web_url
from sigkit.pki.lists.checking import ListOfLists, Signers, Unchecked, check_list_of_lists, check_national, glance
from sigkit.pki.lists.holding import LARGEST_LIST
from sigkit.pki.lists.model import EU, Gap, Held, ListError, TrustedList

_MOST_PIVOTS = 50


def fetch_lists(network: Network, url: str, signers: Signers | None, before: Held | None) -> tuple[Held, list[Gap]]:
    """What to hold now, and the national lists that were not renewed. Raises if the list of lists is of no use."""
    anchor = hashlib.sha256(b"".join(sorted(signer.dump() for signer in signers or ()))).hexdigest()
    old = {one.country: one for one in before.lists} if before and before.anchor == anchor else {}
    top = _list_of_lists(network, url, signers, before if old else None)
    lists, faults = [_unless_older(top.own, old.get(EU))], []
    for country in sorted(top.pointers.keys() - {EU}):
        pointer = top.pointers[country]
        try:
            checked = check_national(_fetch(network, pointer.url), country, pointer)
            lists.append(_unless_older(checked, old.get(country)))
        except (ListError, ServiceError) as error:
            faults.append(Gap(country, str(error), failed=isinstance(error, ListError)))
            lists += [old[country]] if country in old else []
    gaps = tuple(fault for fault in faults if fault.country not in old)
    signed_by, next_signers = (tuple(one.dump() for one in some) for some in (top.signed_by, top.next_signers))
    return Held(tuple(lists), gaps, anchor, datetime.now(UTC), signed_by, next_signers), faults


def _list_of_lists(network: Network, url: str, signers: Signers | None, held: Held | None) -> ListOfLists:
    """It goes on from the edition that is held, so that a signer who was retired before that cannot come back."""
    current, since = _fetch(network, url), -1
    if held and held.next_signers:
        since = next(one.sequence for one in held.lists if one.country == EU)
        if current.sequence < since:
            raise ListError(f"the server gave number {current.sequence}, which is older than number {since}")
        signers = [*map(x509.Certificate.load, held.signed_by if current.sequence == since else held.next_signers)]
    # Nothing vouches for these addresses yet, so only those on the same server are followed.
    addresses = [
        address
        for address in dict.fromkeys(current.addresses)
        if address.endswith(".xml") and is_web_url(address) and urlsplit(address)[:2] == urlsplit(url)[:2]
    ]
    pivots = [_fetch(network, address) for address in addresses[:_MOST_PIVOTS]]
    earlier = [pivot for pivot in pivots if since < pivot.sequence < current.sequence]
    return check_list_of_lists([*sorted(earlier, key=lambda pivot: pivot.sequence), current], signers)


def _fetch(network: Network, url: str) -> Unchecked:
    return glance(network.fetch(url, limit=LARGEST_LIST))


def _unless_older(new: TrustedList, old: TrustedList | None) -> TrustedList:
    if old and new.is_older_than(old):
        raise ListError(f"the server gave number {new.sequence}, which is older than number {old.sequence}")
    return new
