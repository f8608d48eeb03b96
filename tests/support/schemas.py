"""Derives the published JSON Schemas from the code. `make schemas` writes them, and a test checks them."""

import json
from pathlib import Path

import msgspec

import sigkit
from sigkit.rules.certificate import KEY_USAGES
from sigkit.rules.locks import PERMISSION_LEVELS
from sigkit.rules.policy import PROFILES
from sigkit.rules.seed_values.model import DIGESTS, SUBFILTERS
from sigkit.templates.creating import ALIGNMENTS, BORDER_STYLES, OWN_KEYS
from sigkit.templates.model import TemplateFile

FOLDER = Path(__file__).parents[2] / "docs" / "schemas"
DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
RESULTS = (sigkit.Result, sigkit.SignResult, sigkit.Report, sigkit.Inspection, sigkit.Progress, sigkit.TrustedLists)
USAGES = {"enum": [prefix + name for name in KEY_USAGES for prefix in ("", "!")]}
# The usual spellings, for editors to offer. sigkit itself takes any letter case.
KEYWORDS = {
    ("Field", "type"): {"enum": list(OWN_KEYS)},
    ("Field", "align"): {"enum": list(ALIGNMENTS)},
    ("Field", "border_style"): {"enum": list(BORDER_STYLES)},
    ("Lock", "permission"): {"enum": list(PERMISSION_LEVELS)},
    ("Constraints", "certify"): {"enum": [*PERMISSION_LEVELS, False]},
    ("Constraints", "lock_document"): {"enum": [True, False, "auto"]},
    ("Constraints", "digests"): {"type": "array", "items": {"enum": list(DIGESTS)}},
    ("Constraints", "subfilters"): {"type": "array", "items": {"enum": list(SUBFILTERS)}},
    ("CertificateConstraints", "key_usage"): {
        "type": "array",
        "items": {"anyOf": [USAGES, {"type": "array", "items": USAGES}]},
    },
    ("Policy", "profile"): {"enum": list(PROFILES)},
}


def without_nulls(schema):
    """TOML has no null."""
    options = [option for option in schema.get("anyOf", [schema]) if option.get("type") != "null"]
    merged = options[0] if len(options) == 1 else {"anyOf": options}
    return {key: value for key, value in merged.items() if (key, value) != ("default", None)}


def for_toml(shape):
    schema = msgspec.json.schema(shape)
    for name, table in schema["$defs"].items():
        table["additionalProperties"] = False
        table["properties"] = {
            key: KEYWORDS.get((name, key)) or without_nulls(value) for key, value in table["properties"].items()
        }
    return DIALECT | schema


def for_output():
    references, tables = msgspec.json.schema_components(RESULTS, ref_template="#/$defs/{name}")
    for name, table in tables.items():
        if name in (result.__name__ for result in RESULTS):
            table["properties"] = {"ok": {"type": "boolean"}, **table["properties"]}
            del table["properties"]["data"]
        if "properties" in table:
            table["required"] = list(table["properties"])
            for entry in table["properties"].values():
                entry.pop("default", None)
    description = (
        "One line of --json: Report from verify, Progress from status, Inspection from inspect, SignResult from sign "
        "and finish, TrustedLists from trust, else Result."
    )
    return DIALECT | {"description": description, "anyOf": list(references), "$defs": tables}


def stub():
    homes = sorted((getattr(sigkit, name).__module__, name) for name in sigkit.__all__)
    imports = "".join(f"from {module} import {name} as {name}\n" for module, name in homes)
    return f"# Written by `make schemas`.\n{imports}\n__version__: str\n"


def schemas():
    made = {"template": for_toml(TemplateFile), "appearance": for_toml(sigkit.Appearance), "output": for_output()}
    files = {FOLDER / f"{name}.json": json.dumps(schema, indent=1) + "\n" for name, schema in made.items()}
    return files | {Path(sigkit.__file__).with_suffix(".pyi"): stub()}


if __name__ == "__main__":
    for path, text in schemas().items():
        path.write_text(text)
