"""Files past the limits of size are refused before they are unpacked."""

import struct
import zipfile

import pytest
import xlsxwriter

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.mortality import read_mortality
from adequa.tasks.inputs.extract.table import read_table
from support.tables import text_file

SHEET = "xl/worksheets/sheet1.xml"


def workbook(path, cells=(("A1", "a"), ("A2", 1)), change=lambda content: content):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for place, value in cells:
            sheet.write(place, value)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[SHEET] = change(parts.pop(SHEET))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(("declared", "message"), [(3 * 2**30, "unpacks to more than"), (10, "damaged")])
def test_a_workbook_that_is_huge_or_lies_about_its_size(tmp_path, declared, message):
    content = bytearray(workbook(tmp_path / "book.xlsx").read_bytes())
    struct.pack_into("<I", content, content.rfind(b"PK\x01\x02") + 24, declared)
    (tmp_path / "book.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "book.xlsx")


def test_a_stray_cell_in_the_far_corner(tmp_path):
    with pytest.raises(InputError, match="cells, and the limit"):
        read_table(workbook(tmp_path / "book.xlsx", [("A1", "a"), ("ZZ1000000", 1)]))


def test_a_far_row_of_cells_with_no_references(tmp_path):
    row = b'<row r="1000000">' + b"<c><v>1</v></c>" * 700 + b"</row></sheetData>"
    with pytest.raises(InputError, match="cells, and the limit"):
        read_table(workbook(tmp_path / "book.xlsx", change=lambda xml: xml.replace(b"</sheetData>", row)))


def test_one_long_text_shared_by_many_cells(tmp_path):
    cells = b'<row r="2">' + b'<c r="A2" t="s"><v>0</v></c>' * 40_000 + b"</row></sheetData>"
    path = workbook(
        tmp_path / "book.xlsx", [("A1", "x" * 30_000)], lambda xml: xml.replace(b"</sheetData>", cells)
    )
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(path)


def test_xml_entities(tmp_path):
    declaration = '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
    with pytest.raises(InputError, match="entities"):
        read_mortality(text_file(tmp_path, f"{declaration}<XTbML>&b;</XTbML>", "table.xml"))
    with pytest.raises(InputError, match="entities"):
        read_table(workbook(tmp_path / "book.xlsx", change=lambda xml: declaration.encode() + xml))


@pytest.mark.parametrize(
    ("size", "message"), [(50 * 2**20, "line longer"), (limits.FILE_BYTES + 1, "4,096 MB")]
)
def test_an_endless_line_and_a_huge_file(tmp_path, size, message):
    with (tmp_path / "table.csv").open("wb") as file:
        file.write(b"a,b\n")
        file.truncate(size)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "table.csv")


def test_too_many_columns(tmp_path):
    with pytest.raises(InputError, match="2,001 columns"):
        read_table(text_file(tmp_path, "a," * 2000 + "a\n"))
