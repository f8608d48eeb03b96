"""A template's buttons, and their actions (ISO 32000-1 12.7.5)."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sigkit.basics.inputs import choose
from sigkit.errors import InputError
from sigkit.pdf.file.objects import entry, text_of
from sigkit.pdf.form.actions import FORMATS, KINDS, SUBMIT_FLAGS, FormAction, describe_actions, sole_action
from sigkit.pdf.form.fields import Form, FormField
from sigkit.pki.http import is_web_url, split_credentials
from sigkit.rules.words import composed, listed, quoted, suggestion
from sigkit.templates.model import Field, Template

ACTION_KEYS = ("action", "url", "format", "fields", "exclude", "flags", "file")
_KEYS_OF = {
    "reset": ("fields", "exclude"),
    "submit": ("url", "format", "fields", "exclude", "flags"),
    "import": ("file",),
}


def action_of(spec: Field) -> FormAction | None:
    kind = None if spec.action is None else choose(spec.action, KINDS, "action")
    for key in ACTION_KEYS[1:]:
        if getattr(spec, key) is not None and key not in _KEYS_OF.get(kind or "", ()):
            raise InputError(f"{key} does not apply to the action {kind}." if kind else f"{key} needs an action.")
    if kind is None:
        return None
    if kind == "import":
        return FormAction(kind, _file(spec.file))
    fields, excludes = _scope(spec), spec.exclude is not None
    if kind == "reset":
        return FormAction(kind, fields=fields, excludes=excludes)
    format_ = choose(spec.format or "fdf", FORMATS, "format")
    if format_ == "pdf" and fields:
        raise InputError("the format pdf sends the whole document, so fields and exclude do not apply.")
    return FormAction(kind, _url(spec.url), format_, fields, excludes, _flags(spec.flags or (), format_))


def _scope(spec: Field) -> tuple[str, ...] | None:
    if spec.fields is not None and spec.exclude is not None:
        raise InputError("give fields or exclude, not both.")
    key, names = ("fields", spec.fields) if spec.exclude is None else ("exclude", spec.exclude)
    if names is not None and (isinstance(names, str) or not names):
        raise InputError(f"{key} must list some fields. Leave it out to take them all.")
    return None if names is None else tuple(sorted(set(map(composed, names))))


def _url(url: str | None) -> str:
    if url is None:
        raise InputError("the action submit needs a url.")
    if not re.fullmatch(r"[!-\[\]-~]+", url) or not (is_web_url(url) or re.match(r"(?i)mailto:[^@?]+@[^@?]", url)):
        raise InputError("url must be an http, https or mailto address, in ASCII and without spaces.")
    if is_web_url(url) and split_credentials(url)[1]:
        raise InputError("url holds a user name or password, which everyone who gets the PDF could read.")
    return url


def _file(name: str | None) -> str:
    if not name or not name.isprintable() or re.search(r"^/|[\\:]", name):
        raise InputError('the action import needs a file, named from the folder of the PDF, such as "data.fdf".')
    return name


def _flags(given: Sequence[str], format_: str) -> tuple[str, ...]:
    chosen = {choose(flag, SUBMIT_FLAGS, "flags") for flag in given}
    for flag in sorted(chosen):
        if format_ not in (formats := SUBMIT_FLAGS[flag][1]):
            raise InputError(f"the flag {flag} needs the format {listed(formats, 'or')}.")
    if "only_own_comments" in chosen and "include_comments" not in chosen:
        raise InputError("the flag only_own_comments needs include_comments.")
    return tuple(flag for flag in SUBMIT_FLAGS if flag in chosen)


def unknown_action_names(template: Template, names: Collection[str]) -> Iterator[str]:
    known = _with_groups(names)
    for spec in template.fields:
        for key, given in (("fields", spec.fields), ("exclude", spec.exclude)):
            for name in () if isinstance(given, str) else given or ():
                if composed(name) not in known:
                    place = f"field {quoted(spec.name)}: {key} names {quoted(name)}"
                    yield f"{place}, which is in neither the template nor the PDF.{suggestion(name, known)}"


def _with_groups(names: Collection[str]) -> set[str]:
    """The name of a group stands for the fields in it."""
    paths = [composed(name).split(".") for name in names]
    return {".".join(path[: end + 1]) for path in paths for end in range(len(path))}


def caption_of(form: Form, field: FormField) -> str:
    return text_of(entry(form.nodes[field.widgets[0]], "/MK", "/CA")) or "" if field.widgets else ""


def action_keys(form: Form, field: FormField) -> dict[str, Any]:
    """Empty if a template cannot say what the button does."""
    action = sole_action(form, field)
    if action is None or not _with_groups(form.names if action.fields else ()).issuperset(action.fields or ()):
        return {}
    keys: dict[str, Any] = {
        "action": action.kind,
        "url" if action.kind == "submit" else "file": action.target or None,
        "format": action.format,
        "exclude" if action.excludes else "fields": action.fields,
        "flags": action.flags or None,
    }
    try:
        return keys if action_of(Field(name=field.name, **keys)) == action else {}
    except InputError:
        return {}


def button_faults(form: Form, field: FormField, spec: Field) -> Iterator[str]:
    if spec.caption is not None and composed(spec.caption) != composed(caption := caption_of(form, field)):
        yield f"has the caption {quoted(caption)} in the file, not {quoted(spec.caption)}"
    if (wanted := action_of(spec)) and wanted != sole_action(form, field):
        found = " ".join(describe_actions(form, field)).rstrip(".") or "It does nothing"
        yield f"should be a button that only {wanted}, but differs in the file ({found})"
