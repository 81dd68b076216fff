"""Writing into a user's workbook keeps all of it, or is refused before any work is done."""

import zipfile

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table

from geoweber import GeoweberWarning, InputError
from geoweber.io import check_output, write_layers

SHEET = "xl/worksheets/sheet1.xml"


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def save(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


@pytest.fixture
def book(tmp_path):
    """A workbook with the everyday features that survive."""
    made = openpyxl.Workbook()
    sheet = made.active
    for row in (["town", "tonnes"], ["Kassel", 4], ["Jena", "=B2*2"]):
        sheet.append(row)
    sheet["A2"].comment, sheet["A3"].hyperlink = Comment("Ask first", "me"), "other.xlsx"
    sheet.add_table(Table(displayName="towns", ref="A1:B3"))
    sheet.add_data_validation(DataValidation("whole", sqref="B2"))
    sheet.conditional_formatting.add("B2:B3", ColorScaleRule("min", None, "FFFFFF", end_type="max", end_color="FF0000"))
    sheet.merge_cells("D1:E1")
    made.defined_names["first"] = DefinedName("first", attr_text="Sheet!$A$2")
    made.save(tmp_path / "mine.xlsx")
    return tmp_path / "mine.xlsx"


def test_everyday_features_survive_twice_without_a_warning(book, towns):
    save(book, parts_of(book) | {"xl/calcChain.xml": "<calcChain/>", "xl/persons/person.xml": "<personList/>"})
    for _ in range(2):
        write_layers(book, {"facilities": towns})
    saved = openpyxl.load_workbook(book)
    sheet = saved["Sheet"]
    assert (saved.sheetnames, list(saved.defined_names)) == (["Sheet", "facilities"], ["first"])
    assert (sheet["A2"].comment.text, sheet["A3"].hyperlink.target) == ("Ask first", "other.xlsx")
    assert (sheet["B3"].value, list(sheet.tables), str(sheet.merged_cells)) == ("=B2*2", ["towns"], "D1:E1")
    assert len(sheet.data_validations.dataValidation) == len(sheet.conditional_formatting) == 1


def assert_refused(path, towns, message):
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        check_output(path, overwrite=True)
    with pytest.raises(InputError, match=message):
        write_layers(path, {"facilities": towns})
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("xl/connections.xml", "Power Query"),
        ("xl/queryTables/queryTable1.xml", "Power Query"),
        ("customXml/item1.xml", "custom XML"),
        ("xl/threadedComments/threadedComment1.xml", "threaded comments"),
        ("xl/persons/person.xml", "threaded comments"),
        ("xl/metadata.xml", "dynamic array formulas"),
        ("docMetadata/LabelInfo.xml", "a sensitivity label"),
        ("xl/externalLinks/_rels/externalLink1.xml.rels", "links to other workbooks"),
        ("xl/notInventedYet/part1.xml", "'xl/notInventedYet/part1.xml'"),
    ],
)
def test_a_part_that_is_not_known_to_survive_stops_the_write(book, towns, part, words):
    save(book, parts_of(book) | {part: "<list><one/><two/></list>"})
    assert_refused(book, towns, f"has {words}.*would be lost")


@pytest.mark.parametrize(("element", "words"), [("protectedRanges", "'protectedRanges'"), ("extLst", "sparklines")])
def test_so_does_such_an_element_of_a_sheet(book, towns, element, words):
    parts = parts_of(book)
    save(book, parts | {SHEET: parts[SHEET].replace("</worksheet>", f"<{element}/></worksheet>")})
    assert_refused(book, towns, f"has {words}")


def test_a_workbook_that_cannot_be_opened_is_left_alone(book, towns):
    parts, whole = parts_of(book), book.read_bytes()
    strict = ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml")
    links = ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument")
    save(book, {name: text.replace(*strict).replace(*links) for name, text in parts.items()})
    assert_refused(book, towns, "Strict Open XML")
    save(book, parts | {SHEET: "<worksheet"})
    assert_refused(book, towns, "cannot be opened as a workbook")
    for content in (whole[:500], bytes.fromhex("d0cf11e0a1b11ae1") + bytes(512)):
        book.write_bytes(content)
        assert_refused(book, towns, "damaged, has a password")


def test_what_excel_can_make_anew_gets_a_warning(book, towns):
    parts = parts_of(book)
    parts[SHEET] = parts[SHEET].replace("B2*2</f>", "B2*2</f><v>8</v>")
    save(book, parts | {"xl/printerSettings/printerSettings1.bin": "driver"})
    with pytest.warns(GeoweberWarning) as caught:
        write_layers(book, {"facilities": towns})
    formulas, printer = (str(warning.message) for warning in caught)
    assert "kept, but not their results" in formulas
    assert "printer" in printer
    assert openpyxl.load_workbook(book).calculation.fullCalcOnLoad
