"""Verifying many files."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor

from sigkit.basics.inputs import FilePath, Material, Secret
from sigkit.basics.keywords import public
from sigkit.batches.files import expand
from sigkit.batches.running import Job, Outcome, run
from sigkit.pki.http import DEFAULT_TIMEOUT
from sigkit.pki.trust.certificates import Materials
from sigkit.templates.model import Template
from sigkit.verifying.options import VerifyOptions
from sigkit.verifying.verifying import verify


@public(like=verify)
def verify_many(
    documents: Iterable[FilePath],
    *,
    executor: Executor | None = None,
    trust: Materials = (),
    template: Template | Material | None = None,
    online: bool = False,
    strict: bool = False,
    compare_pages: bool = False,
    allow_weak: bool = False,
    password: Secret = None,
    offline: bool = False,
    allow_hosts: Iterable[str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Iterator[Outcome]:
    """Verifies many files as `verify` does, and yields an outcome for each, in order: a `Report` if it was readable.

    Args:
        documents: The paths of files and folders.
        executor: Any `concurrent.futures.Executor`. Without one, the work is done in this thread.
    """
    return run(Job(VerifyOptions.of(locals())), expand(documents), executor, probe=False)
