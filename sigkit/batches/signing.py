"""Signing many files."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.batches.files import expand, with_outputs
from sigkit.batches.running import Job, Outcome, run
from sigkit.errors import InputError
from sigkit.pdf.form.values import Input
from sigkit.pki.http import DEFAULT_TIMEOUT, Credentials
from sigkit.pki.keys.location import KeyLocation
from sigkit.pki.keys.signer import Signer
from sigkit.pki.trust.certificates import Materials
from sigkit.rules.changes import Box
from sigkit.signing.appearance import Appearance
from sigkit.signing.options import SignOptions
from sigkit.signing.signing import sign
from sigkit.templates.model import Template


@public(like=sign)
def sign_many(
    documents: Iterable[FilePath],
    signer: Signer | KeyLocation,
    *,
    out_dir: FilePath | None = None,
    no_clobber: bool = False,
    dry_run: bool = False,
    executor: Executor | None = None,
    field: str | None = None,
    values: Mapping[str, Input] | None = None,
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
    appearance: Appearance | Material | None = None,
    image: Material | None = None,
    font: Material | None = None,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Outcome]:
    """Signs many files as `sign` does, and yields an outcome for each, in order, as the work goes on.

    A file that is finished is skipped. A bad file does not stop the batch; a key that cannot be opened raises.

    Args:
        documents: The paths of files and folders.
        executor: Any `concurrent.futures.Executor`. Without one, the work is done in this thread.
        signer: Who signs. An executor with other processes needs a `KeyLocation`.
        out_dir: The folder for the signed files.
    """
    if (out_dir is None) != dry_run:
        raise InputError("Give either an output folder or a dry run.")
    job = Job(SignOptions.of(locals()), _absolute(signer) if isinstance(signer, KeyLocation) else signer, no_clobber)
    items, is_token = expand(documents, out_dir), isinstance(signer, KeyLocation) and bool(signer.pkcs11)
    return run(
        job, items if out_dir is None else with_outputs(items, out_dir), executor, probe=is_token and not dry_run
    )


def _absolute(location: KeyLocation) -> KeyLocation:
    key, cert, p12 = (path and os.path.abspath(path) for path in (location.key, location.cert, location.p12))
    return replace(location, key=key, cert=cert, p12=p12, chain=[os.path.abspath(path) for path in location.chain])
