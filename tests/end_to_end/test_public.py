"""What is public stays for good. A line may be added to public.txt; none may change or go."""

import dataclasses
import inspect
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import jsonschema
import pytest

import sigkit
from sigkit.cli import cli
from sigkit.rules.changes import Kind

from support import edits, judges, pdfs, schemas
from support.command import command
from support.samples import EVERY_TYPE

OF_WRITING = ("output", "dry_run", "no_clobber", "html")
ROOT = Path(__file__).parents[2]


def parameters_of(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}=)"
        elif parameter.name != "self":
            yield f"{name}({position}: {parameter.name})"


def flags_of(words, verb):
    options = [option for option in verb.params if isinstance(option, click.Option)]
    yield from (f"{words} {flag}" for option in options for flag in (*option.opts, *option.secondary_opts))
    for name, below in getattr(verb, "commands", {}).items():
        yield from flags_of(f"{words} {name}", below)


def surface():
    for name in sigkit.__all__:
        item = getattr(sigkit, name)
        yield name
        if inspect.isfunction(item):
            yield from parameters_of(name, item)
        fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        members = [] if inspect.isfunction(item) else {*fields, *dir(item)} - set(dir(Exception))
        for member in (member for member in members if not member.startswith("_")):
            yield f"{name}.{member}"
            if inspect.isroutine(getattr(item, member, None)):
                yield from parameters_of(f"{name}.{member}", getattr(item, member))
    for name, verb in cli.commands.items():
        yield from flags_of(f"sigkit {name}", verb)
    for name, table in schemas.for_output()["$defs"].items():
        yield from (f"json {name}.{key}" for key in table.get("properties", ()))
    yield from (f"json kind {kind}" for kind in Kind)


def test_the_public_names_flags_and_json_keys_are_pinned():
    assert sorted(surface()) == (ROOT / "tests/public.txt").read_text().splitlines()


FUNCTIONS = [item for name in sigkit.__all__ if inspect.isfunction(item := getattr(sigkit, name))]
FUNCTIONS += [getattr(sigkit.Signer, name) for name in dir(sigkit.Signer) if name.startswith("from_")]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_shows_every_keyword_with_its_type_and_an_explanation(function):
    for name, parameter in inspect.signature(function).parameters.items():
        assert parameter.kind is not parameter.VAR_KEYWORD and parameter.annotation is not parameter.empty
        assert f"\n    {name}: " in inspect.getdoc(function)


@pytest.mark.parametrize(
    ("function", "like"),
    [
        ("begin_signing", "sign"),
        ("sign_many", "sign"),
        ("verify_many", "verify"),
        ("status", "verify"),
        ("status_many", "verify"),
    ],
)
def test_related_functions_take_the_same_keywords(function, like):
    own, others = (inspect.signature(getattr(sigkit, name)).parameters for name in (function, like))
    shared = [one for one in others.values() if one.kind is one.KEYWORD_ONLY and one.name not in OF_WRITING]
    assert [own.get(one.name) for one in shared] == shared


def test_the_published_schemas_match_the_code():
    for path, text in schemas.schemas().items():
        assert path.read_text() == text, "run `make schemas`"


def published(name):
    return json.loads((schemas.FOLDER / f"{name}.json").read_text())


def test_the_template_schema_takes_real_templates_and_not_typos():
    for text in (
        EVERY_TYPE.replace('"Text"', '"text"').replace("SHA-384", "sha384"),
        (ROOT / "sigkit/cli/demo/contract.toml").read_text(),
    ):
        jsonschema.validate(tomllib.loads(text), published("template"))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"signature": [{"name": "a", "requires": {}}]}, published("template"))


def test_real_output_fits_the_schema_and_has_no_other_keys(lab):
    source = pdfs.stored("in.pdf", pdfs.form("<</Ff 64/DigestMethod[/SHA512]>>", "<</Action/All>>"))
    signing = ("sign", source, "--field", "first", *lab.options(), "--profile", "B-LTA", "--tsa", lab.tsa_url)
    runs = [("SignResult", command(*signing, "-o", "signed.pdf", "--json"))]
    pdfs.stored("changed.pdf", pdfs.edited(Path("signed.pdf").read_bytes(), edits.fill("price")))
    runs += [
        ("SignResult", command(*signing, "--digest", "sha256", "--dry-run", "--json")),
        ("Report", command("verify", "changed.pdf", "--json")),
        ("Inspection", command("inspect", "signed.pdf", "--json")),
        ("Result", command("fill", "signed.pdf", "--set", "price=1", "-o", "out.pdf", "--json")),
        ("Result", command("verify", "--json")),
    ]
    tables = {name: table | {"additionalProperties": False} for name, table in published("output")["$defs"].items()}
    for name, ran in runs:
        jsonschema.validate(ran.json, {"$ref": f"#/$defs/{name}", "$defs": tables})


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_copy(origin, tmp_path):
    copy = tmp_path / "copy"
    for folder in ("sigkit", "certs", "tsa_mock"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    if origin == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "--outdir", "dist", copy], check=True, capture_output=True
        )
        requirement = next(Path("dist").iterdir())
    else:
        for words in (
            ("init",),
            ("add", "."),
            ("-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "All"),
        ):
            judges.output_of("git", "-C", copy, *words)
        requirement = f"git+{copy.as_uri()}"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "venv"], check=True)
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", "venv/bin/python", "install", "--quiet", requirement], check=True
    )
    shutil.rmtree(copy)
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    assert (
        subprocess.run(["venv/bin/sigkit", "demo"], env=environment, capture_output=True, check=False).returncode == 0
    )
    assert Path("sigkit-demo/6-tampered.html").exists() and list(Path("venv").rglob("sigkit/py.typed"))
