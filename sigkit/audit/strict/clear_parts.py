"""The parts of an encrypted file that are not encrypted. Viewers differ on an object that is one of them and more."""

from pikepdf import Array, Dictionary, Name, Stream, String

from sigkit.audit.step import Step
from sigkit.audit.strict.appended import Appended
from sigkit.pdf.file.grammar import Rejected
from sigkit.pdf.file.objects import Ref, Value, entry, items, ref_of
from sigkit.pdf.file.syntax import references


def check_clear_parts(step: Step, update: Appended) -> None:
    if "/Encrypt" not in update.trailer.value:
        return
    if not _has_sound_identifier(step):
        raise Rejected(update.trailer.position, "the file's identifier is malformed")
    if not _has_sound_settings(step):
        raise Rejected(update.trailer.position, "the encryption settings refer to objects that few viewers find")
    if entry(step.new.pdf.trailer, "/Encrypt", "/EncryptMetadata") is False:
        written = (step.new.pdf.get_object(item.ref) for item in update.items if item.data)
        if not _has_own_metadata(step) or not all(
            is_xmp(own) for own in written if entry(own, "/Type") == Name.Metadata
        ):
            raise Rejected(update.trailer.position, "something else is passed off as unencrypted metadata")


def check_only_metadata(step: Step, refs: set[Ref]) -> None:
    """Whatever refers to one of these must name it as its metadata, and as nothing else."""
    for ref in sorted(refs):
        for user in map(step.new.pdf.get_object, step.referrers.of.get(ref, ())):
            own = user.stream_dict if isinstance(user, Stream) else user
            uses = own.unparse(True).count(b" %d %d R" % ref) if isinstance(own, Array | Dictionary) else 0
            if uses > (ref_of(entry(user, "/Metadata")) == ref):
                raise Rejected(step.new.revision.footer, "an encrypted stream lacks its padding")


def _has_sound_identifier(step: Step) -> bool:
    """pdf.js takes only strings. Others read what it refers to before they begin to decrypt."""
    was, now = (entry(side.pdf.trailer, "/ID") for side in (step.old, step.new))
    is_direct = isinstance(now, Array) and not now.is_indirect
    if now is None or (is_direct and all(isinstance(part, String) and not part.is_indirect for part in now)):
        return True
    refs = [[*map(ref_of, (side, *items(side)))] for side in (was, now)]
    return bool(was == now) and refs[0] == refs[1]


def _has_sound_settings(step: Step) -> bool:
    """Viewers read them before the other objects. So parts may be indirect only just as they were when signed."""
    was, now = (entry(side.pdf.trailer, "/Encrypt") for side in (step.old, step.new))
    if not isinstance(was, Dictionary) or not isinstance(now, Dictionary):
        return True  # a change of encryption, which is forbidden in any case
    parts = [sorted(references(side.unparse(True))) for side in (was, now)]
    return not parts[1] or (parts[0] == parts[1] and ref_of(was) == ref_of(now))


def _has_own_metadata(step: Step) -> bool:
    """PDFium does not decrypt whichever object the catalog names as its metadata."""
    was, now = (entry(side.root, "/Metadata") for side in (step.old, step.new))
    ref, roots = ref_of(now), {step.old.root.objgen, step.new.root.objgen}
    is_kept = ref == ref_of(was) and ref not in step.dirty
    users = (step.referrers.gained if ref == ref_of(was) else step.referrers.of).get(ref, set())
    return now is None or ((is_kept or is_xmp(now)) and users <= roots)


def is_xmp(value: Value) -> bool:
    return isinstance(value, Stream) and (entry(value, "/Type"), entry(value, "/Subtype")) == (Name.Metadata, Name.XML)
