"""Signing many files."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from sigkit.basics.given import Given
from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.batches.files import expand, with_outputs
from sigkit.batches.rows import Rows, merge_items
from sigkit.batches.running import Job, Outcome, run
from sigkit.errors import InputError
from sigkit.pki.http import DEFAULT_TIMEOUT, Credentials
from sigkit.pki.keys.location import KeyLocation
from sigkit.pki.keys.signer import Signer
from sigkit.pki.trust.anchors import ListSources
from sigkit.pki.trust.certificates import Materials
from sigkit.rules.changes import Box
from sigkit.signing.appearance import Appearance
from sigkit.signing.options import SignOptions
from sigkit.signing.signing import sign
from sigkit.templates.model import Template


@public(like=sign)
def sign_many(
    documents: FilePath | Iterable[FilePath],
    signer: Signer | KeyLocation,
    *,
    out_dir: FilePath | None = None,
    no_clobber: bool = False,
    dry_run: bool = False,
    executor: Executor | None = None,
    data: Rows | None = None,
    name: str | None = None,
    ignore_extra: bool = False,
    encoding: str | None = None,
    field: str | None = None,
    values: Mapping[str, Given] | None = None,
    template: Template | Material | None = None,
    original: Material | None = None,
    create: bool = False,
    page: int | None = None,
    box: Box | None = None,
    certify: str | None = None,
    lock_document: bool | None = None,
    attestation: str | None = None,
    reason: str | None = None,
    location: str | None = None,
    digest: str | None = None,
    subfilter: str | None = None,
    allow_weak: bool = False,
    tsa: str | None = None,
    tsa_auth: Credentials | None = None,
    revocation_info: bool = False,
    profile: str | None = None,
    trust: Materials = (),
    trust_list: ListSources = (),
    appearance: Appearance | Material | None = None,
    image: Material | None = None,
    font: Material | None = None,
    force_read_only: bool = False,
    time_zone: str | None = None,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Outcome]:
    """Signs many files as `sign` does, and yields an outcome for each, in order, as the work goes on.

    A file that is finished is skipped. A bad file does not stop the batch; a key that cannot be opened raises.

    Args:
        documents: The paths of files and folders. With `data`, the path of one form.
        executor: Any `concurrent.futures.Executor`. Without one, the work is done in this thread.
        signer: Who signs. An executor with other processes needs a `KeyLocation`.
        out_dir: The folder for the signed files.
        data: Rows, as for `fill_many`. Each is filled into a copy of the form, which is then signed.
        name: How to name each row's file, such as "{customer}". "{row}" is the row's number.
        ignore_extra: Skip the columns of `data` that name no field.
        encoding: The code page of `data`, if it is not Unicode.
    """
    if (out_dir is None) != dry_run:
        raise InputError("Give either an output folder or a dry run.")
    job = Job(SignOptions.of(locals()), _absolute(signer) if isinstance(signer, KeyLocation) else signer, no_clobber)
    if data is not None:
        forms = [documents] if isinstance(documents, str | os.PathLike) else list(documents)
        form = forms[0] if len(forms) == 1 else None
        items = merge_items(
            form, data, out_dir, name=name, ignore_extra=ignore_extra, encoding=encoding, password=password
        )
    elif name or ignore_extra or encoding:
        raise InputError("--name, --ignore-extra and --encoding need --data.")
    else:
        items = expand(documents) if out_dir is None else with_outputs(expand(documents, out_dir), out_dir)
    if dry_run:
        items = [replace(item, output=None, output_name=None) for item in items]
    return run(job, items, executor, probe=isinstance(signer, KeyLocation) and bool(signer.pkcs11) and not dry_run)


def _absolute(location: KeyLocation) -> KeyLocation:
    key, cert, p12 = (path and os.path.abspath(path) for path in (location.key, location.cert, location.p12))
    return replace(location, key=key, cert=cert, p12=p12, chain=[os.path.abspath(path) for path in location.chain])
