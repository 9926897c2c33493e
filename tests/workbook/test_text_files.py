"""Files that are text, or locked: a .csv is read, and the others are told for what they are."""

import csv
import io

import pytest

import reportgen
from reportgen.model.problems import Refusal
from reportgen.model.site import Source
from reportgen.reading import read_model
from reportgen.workbook.formats.detect import read_grids

HEADER = "ID,Event,Rate per year,Loss\n"
COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1")


def table(separator, mark=".", name="Pool fire"):
    rows = [
        ["ID", "Event", "Rate per year", "Loss"],
        ["LEAK", 'Leak; 6" flange,\r\nat the berth', f"0{mark}1", "1000"],
        ["FIRE", name, f"2{mark}0E-02", f"50000{mark}00"],
    ]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue()


def load(content):
    return read_model(Source("site.csv", content.encode() if isinstance(content, str) else content), {})


def totals(content):
    events = load(content).cascade.events
    return pytest.approx((sum(event.rate for event in events), sum(event.rate * event.loss for event in events)))


def grid(content):
    (only,) = read_grids(content, lambda _: False)
    return only


def refusal(content):
    with pytest.raises(Refusal) as caught:
        grid(content)
    return caught.value.problem


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("mark", ".,")
def test_a_csv_is_read_with_any_separator_and_decimal_mark(separator, mark):
    assert totals(table(separator, mark)) == (0.12, 1100)
    assert not load(table(separator, mark)).warnings


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_a_warning(codec):
    read = grid(table("\t", name="Pożar").encode(codec))
    assert (read.rows[1][1], read.rows[3][2], read.warnings) == ("ID", "Pożar", [])


@pytest.mark.parametrize(
    ("codec", "name"),
    [
        ("cp1252", "Fuite à la bride, 5 €"),
        ("cp1252", "Überfüllung £"),
        ("cp1250", "Pożar złącza"),
        ("cp1250", "Požár nádrže"),
        ("cp1254", "Yangın çıkışı"),
        ("cp1251", "Пожар пролива"),
        ("cp1253", "Πυρκαγιά δεξαμενής"),
        ("cp850", "Überfüllung"),
        ("cp932", "タンクの火災"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_told_at_its_cell(codec, name):
    content = table(";", name=name).encode(codec)
    assert grid(content).rows[3][2] == name
    (warning,) = load(content).warnings
    assert (warning.code, warning.place.row, warning.place.column) == ("guessed-encoding", 3, 2)


def test_a_sep_line_names_the_separator_and_is_no_row():
    assert grid(b"sep=:\r\nID:Rate\r\nA,B:1\r\n").rows == {1: {1: "ID", 2: "Rate"}, 2: {1: "A,B", 2: 1}}


def test_semicolons_win_over_as_many_decimal_commas():
    assert grid(b"ID;Rate, yearly\nA;0,5\nB;0,25\n").rows[2] == {1: "A", 2: "0,5"}


def test_ids_that_look_like_numbers_keep_their_spelling():
    read = grid(b'PK,Rate\n001,1\n1.10,1\n"=""007""",1\n')
    assert [cells[1] for cells in read.rows.values()] == ["PK", "001", "1.10", "007"]


def test_the_other_figures_show_whether_a_mark_parts_thousands():
    assert totals("ID;Rate;Loss\nA;0,5;1.234\n") == (0.5, 617)
    assert totals('ID,Rate,Loss\nA,0.5,"1,234"\n') == (0.5, 617)
    assert totals("ID,Rate,Loss\nA,2,1.234\n") == (2, 2.468)
    with pytest.raises(reportgen.InvalidInput, match=r"C2.*ambiguous-number"):
        load("ID;Rate;Loss\nA;2;1.234\n")


@pytest.mark.parametrize(
    "rows", ["A,Leak,0,1,1000\n", "A,Leak,0,1,\n", 'A,"Leak,0.1,5\nB,Fire,1,5\n', 'A,",0.1,5\nB,",1,5\n']
)
def test_a_row_whose_cells_have_slipped_is_refused(rows):
    problem = refusal((HEADER + rows).encode())
    assert (problem.code, problem.place.row) == ("bad-csv", 2)


@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("\n<!DOCTYPE html><html><table><tr><td>ID, Rate", "HTML"),
        ("<table border=1><tr><td>ID", "HTML"),
        ('MIME-Version: 1.0\nContent-Type: multipart/related; boundary="x"\n\n<html>', "MHT"),
        ('<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Table>', "Excel 2003"),
        ('<?xml version="1.0"?><office:document><office:body><table:table>', ".fods"),
        ('<?xml version="1.0"?><risks/>', "XML text"),
    ],
)
def test_markup_is_told_for_what_it_is(text, told, codec):
    problem = refusal(text.encode(codec))
    assert problem.code == "unsupported-format"
    assert told in problem.found
    assert ".xlsx" in problem.cure


@pytest.mark.parametrize(
    ("streams", "code"),
    [
        ("EncryptedPackage DRMEncryptedDataSpace", "rights-protected"),
        ("Workbook \tDRMContent", "rights-protected"),
        ("EncryptedPackage StrongEncryptionDataSpace", "password-protected"),
    ],
)
def test_a_sensitivity_label_is_told_from_a_password(streams, code):
    assert refusal(COMPOUND + streams.encode("utf-16-le")).code == code


@pytest.mark.parametrize(
    "content", [bytes(range(256)), b"\x89PNG\r\n\x1a\n\0\0,", b"Just a note.\n", b"Sorry, not found", b"%PDF-1.4\n1,2"]
)
def test_what_is_neither_a_table_nor_a_workbook_is_no_workbook(content):
    assert refusal(content).code == "not-a-workbook"
