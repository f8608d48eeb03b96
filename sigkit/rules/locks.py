"""Field locks (Table 233) and permission levels (Table 254)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from sigkit.rules.words import composed, listed, quoted

NO_CHANGES, FORM_FILLING, ANNOTATIONS, APPROVAL = 1, 2, 3, 4
PERMISSION_NAMES = {NO_CHANGES: "no-changes", FORM_FILLING: "form-filling", ANNOTATIONS: "annotations"}
PERMISSION_LEVELS = {name: level for level, name in PERMISSION_NAMES.items()}
PERMISSION_WORDS = {
    NO_CHANGES: "no changes",
    FORM_FILLING: "only form filling and signing",
    ANNOTATIONS: "only form filling, signing and comments",
    APPROVAL: "only form filling, further signatures and comments",
}


@dataclass(frozen=True)
class FieldLock:
    action: Literal["All", "Include", "Exclude"]
    names: tuple[str, ...] = ()
    permission: int | None = None

    def covers(self, field: str) -> bool:
        return self.action == "All" or self._lists(field) == (self.action == "Include")

    def describe(self) -> str:
        names = listed(map(quoted, self.names))
        if self.action == "Include":
            scope = names if self.names else "no field"
        else:
            scope = f"all fields but {names}" if self.action == "Exclude" and self.names else "all fields"
        then = f", and then allows {PERMISSION_WORDS[self.permission]}" if self.permission else ""
        return f"Locks {scope}{then}."

    def _lists(self, field: str) -> bool:
        """A listed name stands for that field and its descendants."""
        name = composed(field)
        while name not in self._composed:
            name, dot, _ = name.rpartition(".")
            if not dot:
                return False
        return True

    @cached_property
    def _composed(self) -> frozenset[str]:
        return frozenset(map(composed, self.names))


def closes_document(lock: FieldLock | None) -> bool:
    return lock is not None and lock.permission == NO_CHANGES


@dataclass(frozen=True)
class Protection:
    """What one signature holds all later revisions to."""

    signature: str
    level: int
    locks: tuple[FieldLock, ...]
    fields: frozenset[str]  # those that existed when it was made

    def covers(self, field: str, *, is_signature: bool = False) -> bool:
        """All and Exclude leave room for signature fields that are created later."""
        created_later = is_signature and field not in self.fields
        return any(lock.covers(field) for lock in self.locks if lock.action == "Include" or not created_later)


def level_after(certifies: int, locks: tuple[FieldLock, ...]) -> int:
    return min([certifies or APPROVAL, *(lock.permission or APPROVAL for lock in locks)])
