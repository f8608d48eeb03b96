"""Independent programs that say what a PDF is."""

import io
import shutil
import subprocess
from pathlib import Path

import pypdfium2
import pytest
from PIL import Image, ImageChops


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def output_of(name, *arguments, check=True):
    done = subprocess.run([tool(name), *map(str, arguments)], capture_output=True, check=False, timeout=60)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def on_disk(data):
    Path("judged.pdf").write_bytes(data)
    return "judged.pdf"


def pdfsig_accepts(data, signatures=1, password=None):
    text = output_of("pdfsig", "-nocert", *(["-upw", password] if password else []), on_disk(data), check=False)
    assert text.count(b"Signature is Valid") == signatures, text
    assert b"Total document signed" in text


def qpdf_accepts(data, password=""):
    output_of("qpdf", "--check", f"--password={password}", on_disk(data))


def pyhanko_context(lab, **options):
    from asn1crypto import x509
    from pyhanko_certvalidator import ValidationContext

    return ValidationContext(trust_roots=[x509.Certificate.load(lab.der("root"))], **options)


def pyhanko_signatures(data, password=None):
    from pyhanko.pdf_utils.reader import PdfFileReader

    reader = PdfFileReader(io.BytesIO(data), strict=False)
    if password:
        reader.decrypt(password)
    return reader.embedded_regular_signatures


def pyhanko_accepts(lab, data, signatures=1, password=None):
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko.sign.validation.settings import KeyUsageConstraints

    found = pyhanko_signatures(data, password)
    assert len(found) == signatures
    for signature in found:
        usage = KeyUsageConstraints(key_usage={"digital_signature"})
        status = validate_pdf_signature(signature, pyhanko_context(lab), key_usage_settings=usage)
        assert status.bottom_line, status.pretty_print_details()


def by_poppler(data):
    """Page 1, at one pixel a unit."""
    return Image.open(io.BytesIO(output_of("pdftoppm", "-r", 72, "-cropbox", "-l", 1, on_disk(data)))).convert("RGB")


def by_pdfium(data):
    with pypdfium2.PdfDocument(data) as pdf:
        pdf.init_forms()
        if pdf.formenv:
            pypdfium2.raw.FPDF_SetFormFieldHighlightAlpha(pdf.formenv, 0)
        return pdf[0].render().to_pil().convert("RGB")


RENDERERS = [by_poppler, by_pdfium]


def ink(picture, background=None):
    """The box around all that is not white, or that differs from another picture, from the lower left corner."""
    difference = ImageChops.difference(picture, background or Image.new("RGB", picture.size, "white"))
    box = difference.convert("L").point(lambda level: 255 * (level > 40)).getbbox()
    return box and (box[0], picture.height - box[3], box[2], picture.height - box[1])


def text_by_poppler(data):
    text = output_of("pdftotext", on_disk(data), "-").decode()
    return " ".join(text.translate(dict.fromkeys(range(0x202A, 0x202F))).split())


def text_by_pdfium(data):
    with pypdfium2.PdfDocument(data) as pdf:
        pypdfium2.raw.FPDFPage_Flatten(pdf[0], 0)
        return " ".join(pdf[0].get_textpage().get_text_range().split())
