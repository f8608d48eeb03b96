"""Whose turn it is: which signatures are due, which may be made now, and which never can be."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from sigkit.rules.feasibility import barrier_of, certifies
from sigkit.rules.locks import NO_CHANGES, Protection
from sigkit.rules.policy import Process, Slot
from sigkit.rules.words import composed, listed, quoted

_MOST_ROUNDS = 64


class Turns(NamedTuple):
    """`empty` has the file's empty signature fields, each with its own rules. Names are as the file has them."""

    empty: Mapping[str, Slot]
    protections: Sequence[Protection]
    process: Process | None

    @property
    def due(self) -> list[str]:
        """Without a template, every empty field is."""
        if not (process := self.process):
            return list(self.empty)
        names = {composed(name): name for name in self.empty}
        wanted = dict.fromkeys((*process.order, *process.slots))
        return [names.get(name, name) for name in wanted if name not in self._signed | process.optional]

    @property
    def next(self) -> list[str]:
        names = [name for name in dict.fromkeys((*self.due, *self.empty)) if not self.why_never(name)]
        return self._free(names, [name for name in self.due if not self.why_never(name)])

    @property
    def stuck(self) -> list[str]:
        """Those that are due, and that no order of signing leads to. A longer chain than the bound counts as open."""
        rest = [name for name in self.due if not self.why_never(name)]
        for _ in range(_MOST_ROUNDS + (len(self.process.order) if self.process else 0)):
            if not (free := set(self._free(rest, rest))):
                break
            rest = [name for name in rest if name not in free]
        else:
            rest = []
        left = set(rest)
        return [name for name in self.due if name in left or self.why_never(name)]

    def why_never(self, name: str) -> str | None:
        """A clause, if it can never be signed."""
        if name not in self.empty:
            return "the file has no such empty signature field"
        for protection in self.protections:
            if protection.level == NO_CHANGES or protection.covers(name, is_signature=True):
                return f"{quoted(protection.signature)} shut it out"
        if self.protections and any(certifies(slot.seed) for slot in self._slots(name)):
            return f"it must certify, and {quoted(self.protections[0].signature)} was signed before it"
        if later := [other for other in self._order_around(name)[1] if other in self._signed]:
            return f"it was due before {listed(map(quoted, later))}"
        if self.process and not self.process.extra_signatures and composed(name) not in self.process.slots:
            return "the template does not provide for it"
        return None

    def due_before(self, name: str) -> list[str]:
        return [other for other in self.due if composed(other) in self._order_around(name)[0]]

    def shut_out_by(self, protection: Protection) -> Iterator[str]:
        """The empty fields that could be signed until this signature is made."""
        after = self._replace(protections=(*self.protections, protection))
        others = (name for name in self.empty if name != protection.signature)
        return (name for name in others if after.why_never(name) and not self.why_never(name))

    def _free(self, names: list[str], rest: list[str]) -> list[str]:
        """Those that need not wait for one of the rest. A file may have thousands, so no pair is tried needlessly."""
        certifiers = [other for other in rest if any(certifies(slot.seed) for slot in self._slots(other))][:2]
        below: dict[str, list[str]] = {}
        for other in rest:
            for group in accumulate(composed(other).split("."), "{}.{}".format):
                below.setdefault(group, []).append(other)

        def may_shut_out(slot: Slot) -> Iterable[str]:
            if slot.lock and slot.lock.action != "Include":
                return rest
            named = (
                other for name in (slot.lock.names if slot.lock else ()) for other in below.get(composed(name), ())
            )
            return chain(rest[:2], named)  # one that closes the document shuts out any

        def must_wait(name: str) -> bool:
            return (
                any(other != name for other in certifiers)
                or any(composed(other) == due for due in self._order_around(name)[0] for other in below.get(due, ()))
                or any(
                    other != name and barrier_of(slot, other)
                    for slot in self._slots(name)
                    for other in may_shut_out(slot)
                )
            )

        return [name for name in names if not must_wait(name)]

    @property
    def _signed(self) -> set[str]:
        return {composed(protection.signature) for protection in self.protections}

    def _slots(self, name: str) -> list[Slot]:
        return [*filter(None, (self.empty.get(name), self.process.slots.get(composed(name)) if self.process else None))]

    def _order_around(self, name: str) -> tuple[Sequence[str], Sequence[str]]:
        order = self.process.order if self.process else ()
        if composed(name) not in order:
            return (), ()
        return order[: (index := order.index(composed(name)))], order[index + 1 :]
