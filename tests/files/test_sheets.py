"""Users' tables. The workbooks are written by openpyxl, another library than reads them."""

import zipfile
import zlib
from datetime import date, datetime, time
from struct import pack

import openpyxl
import pytest

from simcouple.files.sheets import read_sheet
from simcouple.files.totals import total_rows

FLOWS = [["site", "flow"], ["Weir", 1.013], ["Mill", 2]]
ODS_NUMBER = 'office:value-type="float" office:value="1.5"'
TOO_MUCH_MEMORY = "at most 1,000 MB of memory"


@pytest.fixture
def workbook(tmp_path):
    def workbook(edit=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(book)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return workbook


def rewrite(path, old, new):
    """Edit a workbook's first sheet, to make what only other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new) if "sheet1" in name else data)


def test_a_table_is_found_among_titles_units_blank_columns_and_notes(workbook):
    rows = [
        ["Gauging of the upper river"],
        [],
        [None, "date", "flow", None, "stage"],
        [None, "local", "m3/s", None, "m a.s.l."],
        [None, date(2021, 3, 1), 1.013, None, 7, None, "checked"],
        [None, date(2021, 3, 2), 2.5, None, 8],
        [],
        ["Source: the water board"],
    ]
    table = read_sheet(workbook(Data=rows))
    assert table.lines == [5, 6]
    assert table.text("date") == ["2021-03-01", "2021-03-02"]
    assert (table.numbers("flow"), table.numbers("stage")) == ([1.013, 2.5], [7, 8])


def test_times_flags_and_numbered_sites_become_text(workbook):
    rows = [
        ["when", "clock", "on", "site"],
        [datetime(2021, 3, 1), time(6, 30), True, 101],
        [datetime(2021, 3, 1, 12), time(0), False, "007"],
    ]
    assert [cells for _, cells in read_sheet(workbook(Data=rows)).rows()] == [
        ["2021-03-01T00:00:00", "06:30:00", "TRUE", "101"],
        ["2021-03-01T12:00:00", "00:00:00", "FALSE", "007"],
    ]


def test_a_number_cell_is_exact_beside_text_with_decimal_commas(workbook):
    table = read_sheet(workbook(Data=[*FLOWS, ["Ford", "2,5"], ["Dam", "－３"]]))
    assert table.numbers("flow") == [1.013, 2, 2.5, -3]


def test_a_letter_and_its_accent_are_one_character_as_in_csv(workbook):
    path = workbook(Data=[["site", "Ho\u0308he"], ["Weir", 1]])
    assert read_sheet(path).numbers("Höhe") == [1]


def test_a_merged_cell_stands_in_each_of_its_rows(workbook):
    rows = [["site", "flow"], ["Weir", 1], [None, 2], ["Mill", 3]]
    path = workbook(lambda book: book["Data"].merge_cells("A2:A3"), Data=rows)
    assert read_sheet(path).text("site") == ["Weir", "Weir", "Mill"]


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>", b""])
def test_a_formula_that_was_never_computed_is_neither_a_gap_nor_zero(workbook, stored):
    path = workbook(Data=[*FLOWS, ["Ford", "=B2*2"]])
    rewrite(path, b"<v></v>", stored)
    with pytest.raises(ValueError, match=r'a.xlsx:4: column "flow": .* never been computed'):
        read_sheet(path).numbers("flow")


def test_a_formula_has_its_stored_value_and_an_error_its_name(workbook):
    path = workbook(Data=[*FLOWS, ["Ford", "=B3*2"], ["Dam", "#DIV/0!"]])
    rewrite(path, b"<v></v>", b"<v>4</v>")
    assert read_sheet(path).text("flow")[2:] == ["4", "#DIV/0!"]


def test_one_of_several_sheets_is_read_only_if_the_choice_is_clear(workbook):
    path = workbook(Notes=[["what", "who"], ["gauging", "Kim"]], Flows=FLOWS, Empty=[])
    assert read_sheet(path, expected=["flow"]).name == "a.xlsx[Flows]"
    assert read_sheet(path, sheet="flows").names == read_sheet(path, sheet=2).names == FLOWS[0]
    assert read_sheet(path).name == "a.xlsx[Flows]"
    with pytest.raises(ValueError, match=r'no sheet "Flow"\. Did you mean "Flows"'):
        read_sheet(path, sheet="Flow")
    with pytest.raises(ValueError, match='no sheet has all of the columns "flow", "dya"'):
        read_sheet(path, expected=["flow", "dya"])
    for expected in [], ["flow"]:
        with pytest.raises(ValueError, match='which `sheet` to read: "Old", "New"'):
            read_sheet(workbook(Old=FLOWS, New=FLOWS), expected=expected)


def ods(path, *sheets):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
        for x in ("office", "table", "text")
    )
    tables = (f'<table:table table:name="S{n}">{x}</table:table>' for n, x in enumerate(sheets))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f"{''.join(tables)}</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_row(cell, rows=1, columns=1, content=""):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell {cell} '
        f'table:number-columns-repeated="{columns}">{content}</table:table-cell></table:table-row>'
    )


def test_an_ods_file_may_repeat_blanks_and_values(tmp_path):
    header = ods_row('office:value-type="string" office:string-value="flow"')
    path = ods(tmp_path / "a.ods", header + ods_row(ODS_NUMBER, 2) + ods_row("", 1_000_000, 1024))
    assert read_sheet(path).numbers("flow") == [1.5, 1.5]


@pytest.mark.slow
def test_the_sheets_of_an_ods_file_share_the_limit(tmp_path):
    sheet = ods_row("", 5999) + ods_row(ODS_NUMBER, 1, 1000)
    with pytest.raises(ValueError, match="together span at most 10,000,000 cells"):
        read_sheet(ods(tmp_path / "a.ods", sheet, sheet))


def test_the_sheets_of_an_xlsx_file_share_the_limit_if_they_are_read(workbook):
    path = workbook(lambda book: book["Wide"].cell(100_000, 100, 1), Flows=FLOWS, Wide=FLOWS)
    assert read_sheet(path, sheet="Flows").numbers("flow") == [1.013, 2]
    with pytest.raises(ValueError, match="together span at most 10,000,000 cells"):
        read_sheet(path)


def xls(path, cells):
    """Write the least that Excel's old format needs, by [MS-XLS] and [MS-CFB]."""

    def record(kind, data=b""):
        return pack("<HH", kind, len(data)) + data

    def entry(name, kind, child, start, size):
        title = pack("<64sH", name.encode("utf-16-le"), 2 * len(name) + 2)
        return title + pack("<Bx3i36xiQ", kind, -1, -1, child, start, size)

    stream = record(0x809, pack("<HH12x", 0x600, 5)) + record(0x85, pack("<I2xBxc", 37, 1, b"S"))
    stream += record(0xA) + record(0x809, pack("<HH12x", 0x600, 0x10))
    for place, value in cells.items():
        if isinstance(value, str):
            stream += record(0x204, pack("<HH2xHx", *place, len(value)) + value.encode())
        else:
            stream += record(0x203, pack("<HH2xd", *place, value))
    header = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += pack("<9i", 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    sectors = pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    head = header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + folder.ljust(512, b"\0")
    path.write_bytes(head + (stream + record(0xA)).ljust(4096, b"\0"))
    return path


def xlsb(path, cells):
    """Write the least that Excel's binary format needs, by [MS-XLSB]."""

    def record(kind, data=b""):
        return bytes([kind, len(data)] if kind < 128 else [kind, 1, len(data)]) + data

    def text(words):
        return pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(0x81) + record(0x94, bytes(16)) + record(0x91)
    for (row, column), value in cells.items():
        kind, data = (6, text(value)) if isinstance(value, str) else (5, pack("<d", value))
        sheet += record(0, pack("<I13x", row)) + record(kind, pack("<I4x", column) + data)
    book = record(0x9C, bytes(8) + text("r") + text("S")) + record(0x90) + record(0x84)
    link = '<Relationship Id="r" Type="/worksheet" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(0x92) + record(0x82))
    return path


@pytest.mark.parametrize("save", [xls, xlsb])
def test_the_binary_formats_are_read(tmp_path, save):
    path = save(tmp_path / "a", {(0, 0): "flow", (1, 0): 1.013, (2, 0): 2})
    assert read_sheet(path).numbers("flow") == [1.013, 2]


def test_a_value_in_the_last_cell_of_an_xlsb_sheet_is_refused(tmp_path):
    with pytest.raises(ValueError, match="at most 10,000,000 cells"):
        read_sheet(xlsb(tmp_path / "a", {(0, 0): "flow", (1_048_575, 16_383): 1}))


@pytest.mark.slow
@pytest.mark.parametrize("save", [xls, xlsb])
def test_far_apart_cells_that_would_take_gigabytes_are_refused(tmp_path, save):
    with pytest.raises(ValueError, match=TOO_MUCH_MEMORY):
        read_sheet(save(tmp_path / "a", {(0, 0): "flow", (65_535, 1400): 1}))


@pytest.mark.slow
def test_so_are_those_of_an_xlsx_file_that_states_no_addresses(workbook):
    path = workbook(Data=FLOWS)
    far = b"<row/>" * 90_000 + b"<row>" + b"<c/>" * 1000 + b"<c><v>1</v></c></row>"
    rewrite(path, b"</sheetData>", far + b"</sheetData>")
    with pytest.raises(ValueError, match=TOO_MUCH_MEMORY):
        read_sheet(path)


@pytest.mark.slow
def test_a_text_that_is_repeated_to_gigabytes_is_refused(tmp_path):
    cell = f'office:value-type="string" office:string-value="{"a" * 32_000}"'
    with pytest.raises(ValueError, match=TOO_MUCH_MEMORY):
        read_sheet(ods(tmp_path / "a.ods", ods_row(cell, 10_000, 10)))


@pytest.mark.parametrize("checked", [100, 101, 10_000])
@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_part_that_is_larger_than_it_states_is_refused(workbook, method, checked):
    path = workbook(Data=FLOWS)
    with zipfile.ZipFile(path, "a", method) as archive:
        archive.writestr("xl/media/scan.bmp", bytes(10_000))
        member = archive.getinfo("xl/media/scan.bmp")
        member.file_size, member.CRC = 100, zlib.crc32(bytes(checked))
    with pytest.raises(ValueError, match="a damaged one"):
        read_sheet(path)


def test_a_header_is_looked_for_in_2000_lines(write):
    table = "site,flow\nWeir,1\nMill,2\n"
    near = write("near.csv", "A remark\n" * 1999 + table)
    assert read_sheet(near, expected=["flow"]).numbers("flow") == [1, 2]
    far = write("far.csv", "A remark\n" * 2000 + table)
    with pytest.raises(ValueError, match=r"no header|no column"):
        read_sheet(far, expected=["flow"]).numbers("flow")
    assert read_sheet(far, header=2001).numbers("flow") == [1, 2]


def test_a_stray_value_far_from_the_table_is_refused_with_its_place(workbook):
    path = workbook(lambda book: book["Data"].cell(900_000, 100, "x"), Data=FLOWS)
    with pytest.raises(ValueError, match=r"10,000,000 cells, .* row 900,000 and column 100\."):
        read_sheet(path)


def test_a_workbook_past_the_size_limit_is_refused(workbook):
    path = workbook(Data=FLOWS)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/media/scan.bmp", b"")
        archive.getinfo("xl/media/scan.bmp").file_size = 2_000_000_000
    with pytest.raises(ValueError, match="at most 300 MB when unpacked, and this has 2,000"):
        read_sheet(path)


def test_a_cut_off_workbook_is_refused(workbook):
    path = workbook(Data=FLOWS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match=r"a\.xlsx: this is no workbook, or a damaged one"):
        read_sheet(path)


@pytest.mark.parametrize(
    ("text", "flows"),
    [
        ("date,flow\n2021-03-01,NA\n2021-03-02,2\n", ["NA", "2"]),
        ("date,flow\n2021-03-01,1\n2021-03-02,2\nMeasured by Kim\n", ["1", "2"]),
        ("site,flow\nWeir,1\nMill,2\n\nSource:,the water board\n", ["1", "2"]),
        ("site,flow\nWeir,1\nMill,2\nFord,\n", ["1", "2", ""]),
        ("site,flow\nWeir,1\nMill,2\n\nFord,NA\n", ["1", "2", "NA"]),
        ("site,flow\nWeir,dry\nMill,2\nFord,3\n", ["dry", "2", "3"]),
        ("site,date,flow\nWeir,,\nMill,2021-03-01,2\n", ["", "2"]),
        ("site,date,flow\nWeir,2021-03-01,1\n\nMill,,dry\nFord,,\n", ["1", "dry", ""]),
        ("site,flow\n,-\nWeir,1\nMill,2\n", ["1", "2"]),
        ("```csv\nsite,flow\nWeir,1\nMill,2\n```\n", ["1", "2"]),
        ("flow\n-\n1\n2\n", ["-", "1", "2"]),
        ("site,stage,flow\nWeir,1\nMill,2,3\n", ["", "3"]),
        (
            "# USGS\nsite\tdate\tflow\n15s\t20d\t14n\n007\t2021-03-01\t5\n007\t2021-03-02\t6\n",
            [*"56"],
        ),
    ],
)
def test_notes_and_formats_are_no_rows_but_rows_without_values_are(write, text, flows):
    assert read_sheet(write("a.xls", text), expected=["flow"]).text("flow") == flows


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("site,flow\nWeir,NA\nMill,2\n", ["site", "flow"]),
        ("Sampled at,the weir\nNr,Na\n1,2\n", ["Nr", "Na"]),
        ("site,missing\nWeir,yes\nMill,2021-03-01\n", ["site", "missing"]),
    ],
)
def test_a_first_row_with_a_gap_is_told_from_a_header_that_looks_like_one(write, text, names):
    assert read_sheet(write("a.csv", text)).names == names


@pytest.mark.parametrize(
    "rows", ['B,2,"\nC,3,"\n', 'B,2,"dry\nC,3,"wet\n', '"B,2,\n\nC,3,\n"D,4,\n']
)
def test_rows_between_two_stray_quotes_are_not_lost(write, rows):
    with pytest.raises(ValueError, match=r"a\.csv:3: a quote is opened that joins whole rows"):
        read_sheet(write("a.csv", f"site,flow,note\nA,1,dry\n{rows}E,5,\n")).text("flow")


def test_a_note_may_have_several_lines(write):
    text = 'site,flow,note\nA,1,"dry\ncold, windy, dark"\nB,2,"see\n1,2"\n'
    assert read_sheet(write("a.csv", text)).numbers("flow") == [1, 2]


def test_short_rows_are_not_filled_up_to_gigabytes(write):
    text = "site,flow," + ",".join(f"c{n}" for n in range(5000)) + "\n" + "Weir,1\n" * 2001
    with pytest.raises(ValueError, match=r"a\.csv: the rows lack over 10,000,000 of the cells"):
        read_sheet(write("a.csv", text), separator=",", header=1)


def test_a_last_row_that_is_cut_off_is_refused(write):
    with pytest.raises(ValueError, match=r"a\.csv:3: this row has 2 of the header's 3"):
        read_sheet(write("a.csv", "t,flow,stage\n1,1.25,7\n2,2.")).text("flow")


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        ("t,flow\n1,1\n2,2\nSum:,9\n", [2]),
        ("site,flow\nWeir,1\nMill,2\nMean,1.5\nTotal,3\n", [2, 3]),
        ("site,flow\nWeir,1\nMill,2\n,3\n", [2]),
        ("site,date,flow\nA,2021-03-01,1\nA total,,1\nB,2021-03-01,2\n", [1]),
        ("site,flow\nWeir,1\nMill,2\nTotal,17.5\n", []),
        ("site,flow\nWeir,1e308\nMill,1e308\nTotal,1\n", []),
        ("site,date,flow\nA,2021-03-01,1\nB,2021-03-01,5\nTotal,2021-03-01,2\n", []),
        ("date,kind,flow\n2021-03-01,mean,1\n2021-03-02,mean,3\n2021-03-03,mean,2\n", []),
    ],
)
def test_totals_are_told_from_rows_that_only_have_such_a_name(write, text, totals):
    assert total_rows(read_sheet(write("a.csv", text))) == totals
