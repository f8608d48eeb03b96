"""Whose turn it is, among very many fields."""

from sigkit.rules import turns
from sigkit.rules.locks import FieldLock
from sigkit.rules.policy import Slot
from sigkit.rules.seed_values.model import Seed


def test_the_work_grows_with_the_fields_and_not_with_their_pairs(monkeypatch):
    asked, barrier_of = [], turns.barrier_of
    monkeypatch.setattr(turns, "barrier_of", lambda *pair: asked.append(pair) or barrier_of(*pair))
    empty = {f"group.s{number}": Slot(Seed(), None) for number in range(500)}
    empty["last"] = Slot(Seed(), FieldLock("Include", ("group.s499",)))
    found = turns.Turns(empty, (), None)
    assert (found.next, found.stuck) == ([*empty][:-1], [])
    assert len(asked) < 10 * len(empty)
