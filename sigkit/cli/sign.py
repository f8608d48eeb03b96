"""The command sign."""

import os
from typing import TYPE_CHECKING, Any

import click

import sigkit
from sigkit.cli import options
from sigkit.cli.options import Keyword, path_option
from sigkit.cli.record import check_usage, with_record
from sigkit.cli.secrets import key_secrets, pdf_password

if TYPE_CHECKING:
    from sigkit.cli.console import Console
    from sigkit.pdf.file.source import Source

_KEY_OPTIONS = ("key", "cert", "p12", "pkcs11", "chain", "pss", "key_command", "prehash", "csc", "csc_credential")


def _box(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise click.BadParameter("It must be four numbers with commas between them.") from None


@click.command()
@options.documents
@options.output_option(required=False)
@path_option("--out-dir", metavar="DIR", help="Sign many files, or each row of --data, into this folder.")
@options.no_clobber
@click.option("--dry-run", is_flag=True, help="Show the settings and each rule's result. Needs only --cert.")
@path_option("--pending", help="Step one of two: save the state here, for `sigkit finish`. Needs only --cert.")
@path_option("--to-sign", help="With --pending: write the bytes to sign here.")
@click.option("--field", metavar="NAME", help="May be left out if exactly one signature field is empty.")
@options.values
@options.data
@options.force_read_only
@options.template
@options.original
@click.option("--create", is_flag=True, help="Add the field if it is absent.")
@click.option("--page", type=int, metavar="N", help="The page of a new field; -1 is the last.")
@click.option("--box", metavar="X1,Y1,X2,Y2", callback=_box, help="A new field's place, in points from the lower left.")
@path_option("--key", help="A private key, PEM or DER.")
@path_option("--cert", help="The signer's certificate.")
@path_option("--p12", help="A PKCS#12 file with key and certificate.")
@click.option("--pkcs11", metavar="URI", help="A key on a token, as an RFC 7512 URI with module-path.")
@click.option("--key-command", metavar="CMD", help="A program that reads the bytes and prints their signature.")
@click.option("--prehash", is_flag=True, help="Give --key-command the digest in place of the bytes.")
@click.option("--csc", metavar="URL", help="A signing service with the Cloud Signature Consortium's API.")
@click.option("--csc-credential", metavar="ID", help="The key at --csc. May be left out if there is only one.")
@path_option("--csc-token-file", help="Holds the access token for --csc. Or set SIGKIT_CSC_TOKEN.")
@path_option("--chain", multiple=True, help="CA certificates to embed. Repeatable.")
@path_option("--key-password-file", help="Holds the key's password. Or set SIGKIT_KEY_PASSWORD.")
@path_option("--pin-file", help="Holds the PIN for --pkcs11 or --csc. Or set SIGKIT_PIN.")
@options.trust
@options.trust_list
@click.option(
    "--certify", type=Keyword("no-changes", "form-filling", "annotations"), help="Certify, allowing only this."
)
@click.option(
    "--lock-document/--no-lock-document", default=None, help="Whether to allow no changes after this signature."
)
@click.option("--attestation", metavar="TEXT", help="A certifier's legal attestation.")
@click.option("--reason", metavar="TEXT", help="Why you sign.")
@click.option("--location", metavar="TEXT", help="Where you sign.")
@click.option(
    "--digest", type=Keyword("sha256", "sha384", "sha512"), help="The field's choice by default, else sha256."
)
@click.option("--subfilter", type=Keyword("ETSI.CAdES.detached", "adbe.pkcs7.detached"), help="The encoding.")
@click.option("--pss", is_flag=True, help="Use RSA-PSS.")
@options.allow_weak
@options.tsa
@click.option("--revocation-info", is_flag=True, help="Check the chain and embed the answers. Needs --trust.")
@click.option("--profile", type=Keyword("B-B", "B-T", "B-LT", "B-LTA"), help="The PAdES profile to reach.")
@path_option("--appearance", metavar="F.toml", help="What the signature looks like.")
@path_option("--image", help="Handwriting or a logo, PNG or JPEG.")
@options.font
@click.option("--time-zone", metavar="NAME", help="For the stamp and the date field, such as Europe/Berlin. Else UTC.")
@options.network
@options.batch
@options.common
def sign(files: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Sign a field under its rules.

    \b
    Examples:
      sigkit sign ready.pdf --field buyer --p12 alice.p12 --reason "I agree" -o signed.pdf
      sigkit sign ready.pdf --field buyer --cert alice.pem --dry-run
      sigkit sign invoices/ --create --key seal.key --cert seal.pem --out-dir sealed/
      sigkit sign ready.pdf --data customers.xlsx --p12 seal.p12 --out-dir sealed/
    """
    from sigkit.cli.console import Console, being_hashed, content_of
    from sigkit.pdf.file.source import Source
    from sigkit.pki.http import credentials_in_environment

    output, out_dir, dry_run, pending, to_sign = map(given.pop, ("output", "out_dir", "dry_run", "pending", "to_sign"))
    jobs, scheduler = given.pop("jobs"), given.pop("scheduler")
    is_batch = bool(out_dir) or len(files) > 1 or os.path.isdir(files[0])
    is_batch |= bool(dry_run and given["data"] and not (output or pending) and files[0] != "-")
    check_usage(given, is_batch=is_batch)
    if dry_run:
        output = out_dir = pending = to_sign = None
    elif sum(map(bool, (output, out_dir, pending))) != 1:
        raise click.UsageError("Give one of -o, --out-dir, --dry-run and --pending.")
    if is_batch and (output or pending):
        raise click.UsageError("Several files need --out-dir.")
    if to_sign and not pending:
        raise click.UsageError("--to-sign needs --pending.")
    console = Console(as_json=as_json, output=output)
    with console.reporting(files):
        document = files[0] if is_batch else content_of(files[0])
        source = (
            None if is_batch or pending else being_hashed(document) if isinstance(document, str) else Source(document)
        )
        from sigkit.pki.keys.location import open_signer
        from sigkit.pki.network_options import NetworkOptions

        given["template"] = given["template"] and content_of(given["template"])
        location, password_file = _key_location(given), given.pop("pdf_password_file")
        secrets = key_secrets(given, has_pin=bool(location.pkcs11 or location.csc))
        if is_batch:
            from sigkit.cli.batches import Batch

            Batch(console, files, jobs, scheduler, password_file).sign(location, secrets, out_dir, given)
            return
        given |= {"password": pdf_password(password_file), "tsa_auth": credentials_in_environment()}
        given = with_record(document, given)
        signer = open_signer(location, NetworkOptions.of(given), *secrets)
        if source:
            _sign_one(console, files[0], source, signer, given, dry_run=dry_run)
        else:
            _begin(console, files[0], document, signer, pending, to_sign, given)


def _key_location(given: dict[str, Any]) -> "sigkit.KeyLocation":
    parts = {name: given.pop(name) for name in _KEY_OPTIONS}
    if click.get_current_context().get_parameter_source("timeout") is click.core.ParameterSource.COMMANDLINE:
        parts["key_command_timeout"] = given["timeout"]
    return sigkit.KeyLocation(**parts)


def _sign_one(
    console: "Console", file: str, source: "Source", signer: "sigkit.Signer", given: Any, *, dry_run: bool
) -> None:
    from contextlib import closing

    from sigkit.basics.results import result_of
    from sigkit.cli.text import plan_lines, signed_lines
    from sigkit.pdf.file.output import guarded
    from sigkit.signing.options import SignOptions
    from sigkit.signing.signing import sign_document

    checked, output = SignOptions.of(given), guarded(console.output, no_clobber=given["no_clobber"])
    try:
        with closing(checked.network.connect()) as network:
            result = sign_document(source, signer, checked, network, output, dry_run=dry_run)
    except sigkit.SigkitError as error:
        if dry_run and not console.as_json and isinstance(plan := result_of(error, file), sigkit.SignResult):
            console.print(plan_lines(plan))
        raise
    console.show(result, plan_lines if dry_run else signed_lines, file)


def _begin(
    console: "Console",
    file: str,
    document: str | bytes,
    signer: "sigkit.Signer",
    path: str,
    to_sign: str | None,
    given: dict[str, Any],
) -> None:
    from sigkit.cli.text import written
    from sigkit.pdf.file.output import guarded, spare_input, write_file
    from sigkit.signing.pending import read_state

    spare_input(file, path, to_sign)
    no_clobber = given.pop("no_clobber")
    _, for_key = (guarded(name, no_clobber=no_clobber, is_pdf=False) for name in (path, to_sign))
    pending = sigkit.begin_signing(document, signer, **given)
    pending.save(path, no_clobber=no_clobber)
    if for_key:
        write_file(for_key, pending.to_sign)
    state = read_state(pending.to_bytes())
    result = sigkit.SignResult(
        file=file, output=path, findings=state.findings, field=state.field, signer=signer.name, settings=state.settings,
        checks=state.checks,
    )  # fmt: skip
    step = f"Sign {to_sign or 'the bytes in to_sign'} with {state.scheme.name} and {pending.digest}"
    console.show(result, lambda done: written(f"{step}, then run `sigkit finish`. Pending", done))
