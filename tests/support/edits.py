"""Changes that another program might make to the form of `pdfs.form`. Each gives a function for `pdfs.edited`."""

from pikepdf import Dictionary

from support.pdfs import field, look, parse


def put(target, **entries):
    for key, source in entries.items():
        if source is None:
            del target[f"/{key}"]
        else:
            target[f"/{key}"] = parse(source) if isinstance(source, str) else source


def on_field(name, **entries):
    return lambda pdf: put(field(pdf, name), **entries)


def on_page(**entries):
    return lambda pdf: put(pdf.pages[0].obj, **entries)


def on_catalog(**entries):
    return lambda pdf: put(pdf.Root, **entries)


def on_form(**entries):
    return lambda pdf: put(pdf.Root.AcroForm, **entries)


def fill(name, text="900"):
    return lambda pdf: put(field(pdf, name), V=f"({text})", AP=Dictionary(N=look(pdf, text)))


def annotate(subtype, entries="", rect="400 700 420 720"):
    source = f"<</Subtype/{subtype}/Rect[{rect}]{entries}>>"
    return lambda pdf: pdf.pages[0].Annots.append(pdf.make_indirect(parse(source)))


def on_last_annotation(**entries):
    return lambda pdf: put(pdf.pages[0].Annots[-1], **entries)


def drop_annotation(index=-1):
    return lambda pdf: pdf.pages[0].Annots.__delitem__(index)


def add_field(title, kind="Sig", rect="0 0 0 0", entries=""):
    def edit(pdf):
        widget = pdf.make_indirect(parse(f"<</Subtype/Widget/T({title})/FT/{kind}/Rect[{rect}]{entries}>>"))
        pdf.Root.AcroForm.Fields.append(widget)
        pdf.pages[0].Annots.append(widget)

    return edit


def new_content(pdf):
    pdf.pages[0].Contents.write(b"BT /F 14 Tf 72 740 Td (Gift) Tj ET")


def add_validation_data(pdf):
    pdf.Root.DSS = Dictionary(Certs=[*pdf.Root.get("/DSS", {}).get("/Certs", []), pdf.make_stream(b"certificate")])


def retitle(pdf):
    pdf.docinfo["/Title"] = f"{pdf.docinfo['/Title']}!"


def both(*edits):
    return lambda pdf: [edit(pdf) for edit in edits]
