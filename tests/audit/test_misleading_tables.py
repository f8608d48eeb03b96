"""Cross-reference tables that say the right thing, and that lead some viewer astray all the same."""

import zlib
from functools import reduce

import pytest
from pikepdf import ObjectStreamMode

import sigkit

from support import editors, edits, pdfs, viewers
from support.lab import rules


@pytest.fixture(scope="module")
def signed(running_lab):
    return running_lab.sign(pdfs.form())


def size_of(data):
    with pdfs.opened(data) as pdf:
        return int(pdf.trailer.Size)


def respelt(data, old, new):
    before, found, after = data.rpartition(old)
    assert found
    return before + new + after


def with_link(data, link):
    return respelt(data, b"0000000000 65535 f", b"%010d 65535 f" % link)


def with_packed(data, number, text, container, entries=b""):
    index = b"%d 0 " % number
    stream = pdfs.stream(index + text, b"/Type/ObjStm/N 1/First %d" % len(index))
    objects = {container: b"<<" + entries + stream[2:]}
    changed = pdfs.with_xref_stream(data, objects, more=b"\2" + container.to_bytes(4) + b"\0")
    return respelt(changed, b"]/Size", b" %d 1]/Size" % number)


def smuggling(signed):
    """Objects by number. The catalog has a long string that names another page tree."""
    new = size_of(signed)
    with pdfs.opened(signed) as pdf:
        root, catalog = pdf.Root.objgen[0], pdfs.text_of(pdf.Root)[2:].replace(b"/Type /Catalog", b"")
    mark = b"/ITXT<</X(%b/Y 1/Pages %d 0 R>> )>>" % (b" " * 300, new)
    return {
        new: b"<</Type/Pages/Count 1/Kids[%d 0 R]>>" % (new + 1),
        new + 1: b"<</Type/Page/Parent %d 0 R/MediaBox[0 0 612 792]>>" % new,
        root: b"<</Type/Catalog" + mark + catalog,
    }


def test_the_link_of_object_zero_cuts_a_long_string(lab, signed):
    plain = pdfs.appended(signed, smuggling(signed))
    assert lab.verify(plain, strict=True).ok
    assert lab.verify(with_link(plain, 7), strict=True).ok
    for forged in (with_link(plain, 999_999_999), with_link(pdfs.appended(plain, {}), 999_999_999)):
        assert viewers.dissenters(viewers.views(signed), forged) == {"poppler"}
        assert "poppler misreads a long text" in str(lab.verify(forged).findings)


@pytest.mark.parametrize(("shift", "is_cut"), [(-5, False), (5, True), (450, False)])
def test_the_number_of_an_object_stream_cuts_a_long_string(lab, signed, shift, is_cut):
    plain = pdfs.appended(signed, smuggling(signed))
    container, member = plain.rindex(b"\n", 0, plain.rindex(b" 0 obj")) + shift, size_of(plain)
    padded = pdfs.appended(plain, {member + 1: pdfs.stream(b" " * 4 * container)})  # or qpdf takes no such number
    changed = with_packed(padded, member, b"<<>>", container)
    assert bool(viewers.dissenters(viewers.views(signed), changed)) == is_cut
    assert lab.verify(changed).ok != is_cut


@pytest.mark.parametrize(
    ("old", "new", "is_valid"),
    [
        (b"xref\n0 1\n", b"xref \n0 1 \n", True),
        (b"xref\n0 1\n", b"xref\n0 1  \n", False),
        (b"trailer\n", b"0 0\ntrailer\n", True),
        (b"trailer\n", b"8388607 0\ntrailer\n", False),
        (b"trailer\n", b"9000000 1\n0000000000 00000 f \ntrailer\n", False),
    ],
)
def test_headings_that_make_a_viewer_repair_the_file(lab, signed, old, new, is_valid):
    assert lab.verify(respelt(pdfs.appended(signed, {size_of(signed): b"<<>>"}), old, new)).ok == is_valid


@pytest.mark.parametrize(
    ("data", "warnings"),
    [
        (b"an obj of 3 objects", set()),
        (b"endstream 4 0 %x\nobj", {"document.damaged"}),
        (b"4 0" + b" " * 500 + b"obj", {"document.damaged"}),
        (b"4294967300 0 obj", {"document.damaged"}),
    ],
)
def test_a_decoy_draws_a_warning_however_it_is_spelt(lab, signed, data, warnings):
    assert rules(lab.verify(pdfs.appended(signed, {size_of(signed): pdfs.stream(data)})), "warning") == warnings


def test_a_generation_is_used_up_even_beyond_the_size(lab, signed):
    size = size_of(signed)
    freed = pdfs.appended(signed, {size + 5: None}, size=size)
    assert lab.verify(pdfs.appended(freed, {size + 4: b"<<>>"})).ok
    assert "used up" in str(lab.verify(pdfs.appended(freed, {size + 5: b"<<>>"})).findings)


def test_bytes_before_the_header_cut_a_long_string(lab):
    signed = lab.sign(b"x" * 600 + b"\n" + pdfs.form())
    forged = pdfs.appended(signed, smuggling(signed) | {90: b"<<>>"})
    assert "poppler" in viewers.dissenters(viewers.views(signed), forged)
    assert "poppler misreads a long text" in str(lab.verify(forged).findings)


@pytest.mark.parametrize("program", ["pdf.js", "PDFBox"])
def test_a_long_value_after_bytes_before_the_header(lab, program):
    signed = lab.sign(b"x" * 600 + b"\n" + pdfs.form())
    assert lab.verify(editors.fill(program, signed, "memo", "word " * 80)).ok


def test_sigkit_writes_a_long_string_so_that_it_is_not_cut(lab):
    script = edits.on_field("memo", AA=f"<</Fo<</JS({' ' * 300})/S/JavaScript>>>>")
    signed = lab.sign(b"x" * 600 + b"\n" + pdfs.form(change=script))
    assert lab.verify(sigkit.fill(signed, {"memo": "5"}).data).ok


@pytest.mark.parametrize("was_taken", [False, True])
def test_a_packed_copy_may_not_hide_an_older_object(lab, signed, was_taken):
    new = size_of(signed)
    with pdfs.opened(signed) as pdf:
        catalog = pdfs.text_of(pdf.Root)
    before = pdfs.appended(signed, {new if was_taken else new + 1: b"<</Type/Catalog>>"})
    assert lab.verify(pdfs.appended(with_packed(before, new, catalog, new + 2), {}, root=new)).ok != was_taken


@pytest.fixture(scope="module")
def packed(running_lab):
    return running_lab.sign(pdfs.form(object_stream_mode=ObjectStreamMode.generate))


def test_a_trailer_that_newly_leads_nowhere_makes_poppler_lose_packed_objects(lab, signed, packed):
    verdicts = [lab.verify(pdfs.appended(data, {}, extra=b"/Other 900 0 R")).ok for data in (signed, packed)]
    assert verdicts == [True, False]


def test_a_table_after_packed_objects_and_a_loose_reference(lab):
    form = pdfs.form(object_stream_mode=ObjectStreamMode.generate)
    with pdfs.opened(form) as pdf:
        number, page = pdf.pages[1].objgen[0], pdfs.text_of(pdf.pages[1].obj)
    signed = lab.sign(pdfs.with_xref_stream(form, {number: b"<</Thumb 900 0 R" + page[2:]}))
    saves = (append(signed, {size_of(signed): b"<<>>"}) for append in (pdfs.with_xref_stream, pdfs.appended))
    assert [rules(lab.verify(save), "warning") for save in saves] == [set(), {"document.damaged"}]


@pytest.mark.parametrize(("link", "generation", "is_valid"), [(0, 65535, True), (0, 2**31, False), (2**63, 0, False)])
def test_the_numbers_in_a_free_row_are_bounded(lab, packed, link, generation, is_valid):
    size = size_of(packed)
    with pdfs.opened(packed) as pdf:
        entries = b"/Root %b/Info %b/Prev %d" % (pdf.Root.unparse(), pdf.trailer.Info.unparse(), pdfs.last_xref(packed))
    entries += b"/Type/XRef/W[1 8 4]/Index[%d 1]/Size %d" % (size, size + 2)
    section = pdfs.stream(b"\0" + link.to_bytes(8) + generation.to_bytes(4), entries)
    update = b"%d 0 obj\n%b\nendobj\nstartxref\n%d\n%%%%EOF\n" % (size + 1, section, len(packed))
    assert lab.verify(packed + update).ok == is_valid


def test_a_long_string_that_comes_into_use_later(lab, signed):
    *others, (_, catalog) = smuggling(signed).items()
    unused = with_link(pdfs.appended(signed, {**dict(others), 90: catalog}), 999_999_999)
    assert lab.verify(unused).ok
    assert "poppler misreads" in str(lab.verify(with_link(pdfs.appended(unused, {}, root=90), 999_999_999)).findings)


def test_a_long_string_in_the_dictionary_of_an_object_stream(lab, signed):
    new = size_of(signed)
    changed = pdfs.appended(with_packed(signed, new, b"<<>>", new + 1, b"/X(%b)" % (b" " * 300)), {})
    assert [lab.verify(with_link(changed, link)).ok for link in (0, 999_999_999)] == [True, False]


def test_a_packed_object_may_not_take_the_number_of_an_object_stream(lab, signed):
    new = size_of(signed)
    emptied = pdfs.appended(with_packed(signed, new, b"<<>>", new + 1), {new: b"<<>>"})
    assert lab.verify(with_packed(emptied, new, b"[]", new + 5)).ok
    assert "number of an object stream" in str(lab.verify(with_packed(emptied, new + 1, b"[]", new + 5)).findings)


def test_a_packed_form_may_not_hide_an_older_object(lab, signed):
    new = size_of(signed)
    with pdfs.opened(signed) as pdf:
        root, catalog, form = pdf.Root.objgen[0], pdfs.text_of(pdf.Root), pdf.Root.AcroForm
        catalog, text = catalog.replace(form.unparse(), b"%d 0 R" % new), pdfs.text_of(form)
    starts = signed, pdfs.appended(signed, {new: b"<<>>"})
    verdicts = [lab.verify(pdfs.appended(with_packed(data, new, text, new + 1), {root: catalog})).ok for data in starts]
    assert verdicts == [True, False]


def test_a_new_catalog_may_not_hide_an_older_object(lab, signed):
    new = size_of(signed)
    with pdfs.opened(signed) as pdf:
        catalog = pdfs.text_of(pdf.Root)
    starts = signed, pdfs.appended(signed, {new: b"<</Type/Catalog>>"})
    moved, hiding = (lab.verify(pdfs.appended(start, {new: catalog}, root=new)) for start in starts)
    assert (moved.ok, rules(moved, "warning"), hiding.ok) == (True, {"document.damaged"}, False)


def with_stream_beside(data, row=b"\0\0\0", size=99):
    with pdfs.opened(data) as pdf:
        entries = b"/Root %b/Prev %d/Size %d" % (pdf.Root.unparse(), pdfs.last_xref(data), size)
    beside = pdfs.stream(row, b"/Type/XRef/W[1 1 1]/Index[0 1]" + entries)
    return pdfs.appended(data, {size_of(data): beside}, extra=b"/XRefStm %d" % (len(data) + 1))


def test_a_stream_beside_the_table_does_not_list_object_0_as_in_use(lab, signed):
    assert "says something else" in str(lab.verify(with_stream_beside(signed, b"\1\0\0")).findings)


@pytest.mark.parametrize("between", [0, 1])
def test_a_stream_beside_an_older_table_may_not_skip_an_update(lab, signed, between):
    data = with_stream_beside(signed)
    data = pdfs.appended(data, {90: b"0"}) if between else data
    assert lab.verify(pdfs.appended(data, {91: b"0"}, extra=b"/XRefStm %d" % (len(signed) + 1))).ok != between


@pytest.mark.parametrize(("size", "is_valid"), [(99, True), (100_000_000, False)])
def test_the_size_of_a_stream_beside_the_table(lab, signed, size, is_valid):
    assert lab.verify(with_stream_beside(signed, size=size)).ok == is_valid


def test_the_length_of_an_object_stream_may_not_change_later(lab, signed):
    new = size_of(signed)
    with pdfs.opened(signed) as pdf:
        price = pdfs.field(pdf, "price")
        number, text = price.objgen[0], pdfs.text_of(price)
    data = b"%d 0 " % number + text
    container = b"<</Type/ObjStm/N 1/First %d/Length %d 0 R>>" % (len(data) - len(text), new + 1)
    objects = {new: container + b"\nstream\n%b\nendstream" % data, new + 1: b"%d" % len(data)}
    changed = pdfs.with_xref_stream(signed, objects, more=b"\2" + new.to_bytes(4) + b"\0")
    changed = respelt(changed, b"]/Size", b" %d 1]/Size" % number)
    verdicts = [lab.verify(pdfs.with_xref_stream(changed, {new + 1: own})).ok for own in (objects[new + 1], b"-5")]
    assert verdicts == [True, False]


def test_an_update_that_skips_the_one_before_is_named_so(lab):
    signed = lab.sign(pdfs.form())
    once = pdfs.appended(signed, {900: b"(skipped)"})
    twice = pdfs.appended(once, {901: b"(kept)"})
    skipping = twice.replace(b"/Prev %d" % pdfs.last_xref(once), b"/Prev %d" % pdfs.last_xref(signed))
    assert "an earlier update ends that this one skips" in str(lab.verify(skipping).findings)


@pytest.mark.parametrize("is_packed", [False, True])
def test_no_object_stream_needs_another_to_be_read(lab, is_packed):
    signed = lab.sign(pdfs.form())
    outer = pdfs.stream(b"93 0 (a)", b"/Type/ObjStm/N 1/First 5").replace(b"/Length 8", b"/Length 92 0 R")
    objects = (
        {90: pdfs.stream(b"92 0 8", b"/Type/ObjStm/N 1/First 5"), 91: outer} if is_packed else {91: outer, 92: b"8"}
    )
    rows = {92: 90, 93: 91} if is_packed else {93: 91}
    more = b"".join(b"\2" + container.to_bytes(4) + b"\0" for container in rows.values())
    changed = pdfs.with_xref_stream(signed, {**objects, 99: b"0"}, more=more)
    changed = changed.replace(b" 99 1]", b" 99 1 %d %d]" % (min(rows), len(rows)))
    report = lab.verify(changed)
    assert (report.ok, "packed in another" in str(report.findings)) == (not is_packed, is_packed)


@pytest.mark.parametrize(("count", "is_valid"), [(700, True), (1100, False)])
def test_poppler_reads_only_so_much_of_a_table_whose_length_is_indirect(lab, count, is_valid):
    signed = lab.sign(pdfs.form(object_stream_mode=ObjectStreamMode.generate))
    changed = pdfs.with_xref_stream(signed, dict.fromkeys(range(90, 90 + count), b"0"), indirect_length=True)
    assert lab.verify(changed).ok == (not viewers.dissenters(viewers.views(signed), changed)) == is_valid


@pytest.mark.parametrize(("last", "is_valid"), [(b"A", True), (b"\r", False), (b"\n", False)])
def test_pdfium_takes_the_last_byte_of_such_a_table_for_an_end_of_line(lab, last, is_valid):
    changed = pdfs.with_xref_stream(lab.sign(pdfs.form()), {90: b"0"}, indirect_length=True, more=bytes(5) + last)
    assert lab.verify(changed.replace(b" 91 1]", b" 91 1 89 1]")).ok == is_valid


@pytest.mark.parametrize(("number", "is_valid"), [(91, True), (90, False)])
def test_a_copy_does_not_take_the_number_of_something_unused(lab, number, is_valid):
    planted = pdfs.appended(lab.sign(pdfs.form()), {90: pdfs.stream(b"0 0 600 800 re f")})
    with pdfs.opened(planted) as pdf:
        page = pdf.pages[1].obj
        again = pdfs.text_of(page).replace(page.Contents.unparse(), b"%d 0 R" % number)
        changed = pdfs.appended(planted, {number: pdfs.text_of(page.Contents), page.objgen[0]: again})
    assert lab.verify(changed).ok == is_valid


def test_nor_does_it_in_two_steps(lab, signed):
    with pdfs.opened(signed) as pdf:
        page = pdf.pages[1].obj
        steps = [{90: pdfs.stream(b"0 0 600 800 re f")}, {90: pdfs.text_of(page.Contents)}]
        steps.append({page.objgen[0]: pdfs.text_of(page).replace(page.Contents.unparse(), b"90 0 R")})
    assert "the number of something unused" in str(lab.verify(reduce(pdfs.appended, steps, signed)).findings)


@pytest.mark.parametrize(("length", "is_valid"), [(b"12", True), (b"7", False), (None, False)])
def test_the_indirect_length_of_a_table_stays(lab, signed, length, is_valid):
    first = pdfs.with_xref_stream(signed, {90: b"0"}, indirect_length=True)
    assert lab.verify(pdfs.appended(first, {91: length})).ok == is_valid


def test_pdfjs_takes_a_misspelt_word_for_the_end_of_such_a_table(lab, signed):
    changed = pdfs.with_xref_stream(signed, {90: b"0"}, indirect_length=True, more=b"\0endst")
    assert "miss the end" in str(lab.verify(changed.replace(b" 91 1]", b" 91 1 89 1]")).findings)


def test_so_does_that_of_a_signed_table(lab):
    plain = pdfs.form(change=edits.on_form(SigFlags="3"))
    signed = lab.sign(pdfs.with_xref_stream(plain, {90: b"0"}, indirect_length=True))
    assert [lab.verify(pdfs.appended(signed, {91: length})).ok for length in (b"12", b"7")] == [True, False]


def test_freeing_something_unused_does_not_clear_its_number(lab, signed):
    planted = pdfs.appended(signed, {90: b"(900)"})
    freed = pdfs.appended(planted, {90: None}).replace(b"0000000000 00001 f", b"0000000000 00000 f")
    with pdfs.opened(signed) as pdf:
        price = pdfs.field(pdf, "price")
        again = {90: b"(100)", price.objgen[0]: pdfs.text_of(price).replace(b"/V (100)", b"/V 90 0 R")}
    assert "the number of something unused" in str(lab.verify(pdfs.appended(freed, again)).findings)


@pytest.mark.parametrize("distance", [0, 1])
def test_no_object_stands_at_the_number_of_an_object_stream(lab, signed, distance):
    start, number = len(signed) + 1, len(signed) + 2000
    container = pdfs.stream(b"90 0 (900)", b"/Type/ObjStm/N 1/First 5")
    rows = b"\2%b\0\1%b\0" % (number.to_bytes(4), start.to_bytes(4)) + bytes(6 * 9000)  # which lift qpdf's limit
    with pdfs.opened(signed) as pdf:
        links = b"/Root %b/Prev %d/Size %d" % (pdf.Root.unparse(), pdfs.last_xref(signed), number + 9001)
    table = pdfs.stream(zlib.compress(rows), b"/Filter/FlateDecode/W[1 4 1]/Index[90 1 %d 9001]%b" % (number, links))
    packed = signed + b"\n%d 0 obj\n%b\nendobj\n" % (number, container)
    packed += b"91 0 obj\n%b\nendobj\nstartxref\n%d\n%%%%EOF\n" % (table, len(packed))
    offset = number + distance
    update = b" " * (offset - len(packed) - 1) + b"\n92 0 obj\n0\nendobj\n"
    ending = b"xref\n92 1\n%010d 00000 n \ntrailer\n<<%b>>\n" % (offset, links)
    ending = ending.replace(b"/Prev %d" % pdfs.last_xref(signed), b"/Prev %d" % pdfs.last_xref(packed))
    changed = packed + update + ending + b"startxref\n%d\n%%%%EOF\n" % len(packed + update)
    assert ("stands at the number" in str(lab.verify(changed).findings)) == (not distance)


@pytest.mark.parametrize("generation", [0, 5])
def test_the_generation_of_an_unlisted_table_is_used_up(lab, signed, generation):
    first = pdfs.with_xref_stream(signed, {90: b"0"}).replace(b"91 0 obj", b"91 %d obj" % generation)
    assert lab.verify(pdfs.appended(first, {91: b"0"})).ok == (not generation)


def test_so_is_that_of_an_object_that_was_freed_with_a_lower_one(lab, signed):
    planted = pdfs.appended(signed, {90: b"(900)"})
    update = planted[len(signed) :].replace(b"90 0 obj", b"90 5 obj").replace(b"00000 n", b"00005 n")
    freed = pdfs.appended(signed + update, {90: None}).replace(b"0000000000 00001 f", b"0000000000 00000 f")
    again = pdfs.appended(freed, {90: b"(100)"})[len(freed) :]
    again = again.replace(b"90 0 obj", b"90 1 obj").replace(b"00000 n", b"00001 n")
    assert "used up" in str(lab.verify(freed + again).findings)


def without_information(data, objects):
    """It names an object that is missing, so poppler repairs the file."""
    with pdfs.opened(data) as pdf:
        info = b"/Info " + pdf.trailer.Info.unparse()
    return data + pdfs.appended(data, objects)[len(data) :].replace(info, b"/Info 65 0 R")


@pytest.mark.parametrize(("gap", "is_valid"), [(b"\n", True), (b"", False)])
def test_in_a_repair_poppler_finds_the_end_of_a_stream_only_on_its_own_line(lab, signed, gap, is_valid):
    with pdfs.opened(signed) as pdf:
        content = pdf.pages[1].Contents
        again = pdfs.stream(content.read_bytes()).replace(b"\nendstream", gap + b"endstream")
        changed = without_information(signed, {content.objgen[0]: again, 90: pdfs.stream(b"0 0 600 800 re f")})
    assert lab.verify(changed).ok == (not viewers.dissenters(viewers.views(signed), changed)) == is_valid


def test_pdfjs_takes_a_word_in_a_string_for_a_table_in_a_repair(lab, signed):
    assert not lab.verify(without_information(signed, {90: b"<</A(a\nxref\nb)>>"})).ok


def test_an_update_that_makes_viewers_repair_the_file_draws_a_warning(lab, signed):
    assert rules(lab.verify(without_information(signed, {90: b"0"})), "warning") == {"document.damaged"}


def free_the_information(signed):
    with pdfs.opened(signed) as pdf:
        return pdfs.appended(signed, {pdf.trailer.Info.objgen[0]: None})


def list_the_catalog_again(signed):
    with pdfs.opened(signed) as pdf:
        ref = pdf.Root.objgen
        return pdfs.appended(signed, {}, entries={ref[0]: pdf.get_xref_table()[ref].offset})


@pytest.mark.parametrize("update", [free_the_information, list_the_catalog_again])
def test_so_does_one_that_may_steer_poppler_into_it(lab, signed, update):
    report = lab.verify(update(signed))
    assert (report.ok, rules(report, "warning")) == (True, {"document.damaged"})


@pytest.mark.parametrize(
    ("comment", "is_odd"),
    [(b"%Editor 5", False), (b" " * 250 + b"\n%Editor 5", False), (b"%" + b"x" * 254 + b"5", True)],
)
def test_so_does_a_comment_that_would_hide_an_object_from_a_repair(lab, signed, comment, is_odd):
    assert lab.verify(pdfs.appended(signed + b"\n" + comment, {90: b"0"}), strict=True).ok != is_odd


@pytest.mark.parametrize("use", [b"/C 60 0 R/Contents(see 60 0 R)", b"/X<</Data 60 0 R>>"])
def test_an_object_in_use_may_not_be_freed_however_it_is_named(lab, signed, use):
    with pdfs.opened(signed) as pdf:
        page = pdf.pages[0].obj
        listing = pdfs.text_of(page).replace(b"/Annots [", b"/Annots [ 61 0 R")
        objects = {page.objgen[0]: listing, 60: b"[0]", 61: b"<</Subtype/Square/Rect[400 300 420 320]%b>>" % use}
    added = pdfs.appended(signed, objects)
    assert [lab.verify(data).ok for data in (added, pdfs.appended(added, {60: None}))] == [True, False]
