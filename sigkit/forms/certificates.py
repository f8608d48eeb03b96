"""Exports the certificates that a file holds."""

import os
import re

from asn1crypto import pem

from sigkit.audit.history import History
from sigkit.basics.inputs import FilePath
from sigkit.pdf.file.document import Document
from sigkit.pdf.file.output import guarded, make_folder
from sigkit.pdf.form.dss import read_dss
from sigkit.proof.integrity import check_integrity
from sigkit.proof.timing import read_tokens
from sigkit.rules.certificate import Certificate, parse_certificate


def certificate_files(
    document: Document, history: History, folder: FilePath, *, no_clobber: bool
) -> dict[FilePath, bytes]:
    stored = [*filter(None, map(parse_certificate, read_dss(document.current).certificates))]
    items = (read_tokens(check_integrity(document.source, signing, stored), stored) for signing in history.signings)
    carried = [one for item in items for part in (item.envelope, *item.tokens) if part for one in part.certificates]
    make_folder(folder)
    paths = {
        one: guarded(os.path.join(folder, _file_name(one)), no_clobber=no_clobber, is_pdf=False)
        for one in (*carried, *stored)
    }
    return {path: pem.armor("CERTIFICATE", one.der) for one, path in paths.items() if path}


def _file_name(certificate: Certificate) -> str:
    name = re.sub(r"\W+", "-", certificate.name)[:40].strip("-") or "certificate"
    return f"{name}-{certificate.fingerprint[:16]}.pem"
