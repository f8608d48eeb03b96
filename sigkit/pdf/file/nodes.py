"""Names the members of the page and field trees by reference, so that a tree can be walked without loading it all."""

from pikepdf import Array, Dictionary, Pdf

from sigkit.pdf.file.objects import DIRECT, Ref, Value, ref_of, refs_in
from sigkit.pdf.file.streams import Decoder


class Nodes:
    """A dictionary that is written straight into an array has no reference, and gets a negative stand-in."""

    def __init__(self, pdf: Pdf, decoder: Decoder) -> None:
        self._pdf, self.decoder = pdf, decoder
        self._direct: dict[Ref, tuple[Value, Ref]] = {}

    def __getitem__(self, ref: Ref) -> Value:
        return self._direct[ref][0] if ref[0] < 0 else self._pdf.get_object(ref)

    @property
    def stand_ins(self) -> set[Ref]:
        return set(self._direct)

    def holder(self, ref: Ref) -> Ref:
        """The indirect object that must be written again when this one changes."""
        return self._direct[ref][1] if ref[0] < 0 else ref

    def members(self, array: Value, owner: Ref) -> tuple[Ref, ...]:
        if not isinstance(array, Array):
            return ()
        if (refs := refs_in(array)) is not None:
            return tuple(refs)
        holder = array.objgen if array.is_indirect else self.holder(owner)
        return tuple(
            self._register(member, holder)
            for member in array
            if isinstance(member, Dictionary) or ref_of(member) != DIRECT
        )

    def _register(self, member: Value, holder: Ref) -> Ref:
        if member.is_indirect:
            return ref_of(member)
        stand_in = (-len(self._direct) - 1, 0)
        self._direct[stand_in] = (member, holder)
        return stand_in


def all_indirect(refs: tuple[Ref, ...]) -> bool:
    return not refs or min(refs)[0] > 0
