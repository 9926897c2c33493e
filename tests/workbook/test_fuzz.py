"""Whatever a cell or a file holds, the end is a result or a located problem."""

import contextlib
import datetime
import io
import math
import random
import re
from pathlib import Path

import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

import reportgen
from reportgen.model.problems import Refusal
from reportgen.workbook.examples import example
from reportgen.workbook.values import kinds
from reportgen.workbook.values.cell_text import clean
from reportgen.workbook.values.conventions import Conventions
from tests.build import analyse, book, load, rezipped, site

PIECES = [
    *"0123456789" * 2,
    *" .,;/-+%^×eE'²⁻٣½:\n",
    "000",
    " in ",
    " per ",
    "year",
    "h",
    "10^",
    "mar",
    "€",
    "k",
    "2026",
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=12)
VALUES = TEXTS | st.floats() | st.booleans() | st.datetimes()
KINDS = [kind for kind in vars(kinds).values() if isinstance(kind, kinds.Kind)] + [
    kinds.list_of(";,"),
    kinds.whole_number(1, 9),
]


MARKS = [None, ".", ","]


def read_as_every_kind(value, mark):
    conventions = Conventions(mark)
    for kind in KINDS:
        with contextlib.suppress(Refusal):
            result = kind.read(value, conventions)
            assert not kind.limits or result is None or kind.limits[0] <= result <= kind.limits[1], value


@settings(max_examples=300)
@given(st.text(max_size=12) | st.floats() | st.booleans() | st.datetimes(), st.sampled_from(MARKS))
def test_every_parser_gives_a_usable_value_or_a_refusal(value, mark):
    read_as_every_kind(value, mark)


def test_pieces_of_numbers_in_any_order_give_a_usable_value_or_a_refusal():
    draw = random.Random(0)
    for _ in range(1200):
        read_as_every_kind("".join(draw.choices(PIECES, k=draw.randint(1, 10))), draw.choice(MARKS))


COLUMNS = {"Events": "ABCDE", "Links": "ABC", "Settings": "AB"}
PLACES = [f"{sheet}!{letter}{row}" for sheet in COLUMNS for letter in COLUMNS[sheet] for row in range(1, 6)]


@settings(max_examples=120)
@given(st.dictionaries(st.sampled_from(PLACES), VALUES, max_size=3))
def test_any_cells_give_strict_json_or_located_problems(cells):
    storable = {place: clean(value).lstrip("=") if isinstance(value, str) else value for place, value in cells.items()}
    try:
        results = analyse(site(storable, Settings={"Horizons": 1, "Max steps": 3, "Method": "published", "Title": "T"}))
    except reportgen.InvalidInput as error:
        problems = error.problems
    else:
        problems = ()
        assert results.to_json()
        assert math.isfinite(results.cascade.total_rate)
    assert all(problem.place.row and problem.cure for problem in problems)


def test_any_cells_of_the_decision_sheets_give_a_model_or_located_problems():
    draw = random.Random(0)
    terminal = openpyxl.load_workbook(io.BytesIO(example("oil-terminal")))

    rows = {page.title: list(page.values) for page in terminal.worksheets[1:]}
    values = [
        None,
        "-",
        "x",
        0,
        -1,
        0.5,
        7,
        "1,000",
        True,
        "UPS",
        "FILL",
        "proposed",
        datetime.date(2023, 1, 1),
        "#REF!",
    ]

    def change(workbook):
        for sheet in draw.choices(["Barriers", "Criteria", "Incidents", "Estimates", "Tree", "Events"], k=4):
            workbook[sheet].cell(draw.randint(2, 6), draw.randint(1, 7)).value = draw.choice(values)

    for _ in range(25):
        try:
            problems = load(book(change, **rows)).warnings
        except reportgen.InvalidInput as error:
            problems = error.problems
        assert all(problem.place.row and problem.cure for problem in problems)


def test_a_file_with_bytes_changed_is_read_or_refused():
    chance, content, refused = random.Random(4), site(), 0
    for _ in range(150):
        spoilt = bytearray(content)
        spoilt[chance.randrange(len(content))] = chance.randrange(256)
        part = chance.choice(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"])
        odd = rezipped(
            content,
            {
                part: (
                    rb'(?<==")[^"]*',
                    lambda m: m[0] if chance.random() > 0.05 else chance.choice([b"", b"-1", b"A0", b"1e999"]),
                )
            },
        )
        for version in (bytes(spoilt), odd):
            try:
                load(version)
            except reportgen.InvalidInput:
                refused += 1
    assert 30 < refused < 300


def test_the_manual_lists_every_code():
    package = Path(reportgen.__file__).parent
    source = "".join(file.read_text(encoding="utf-8") for file in package.rglob("*.py"))
    used = set(re.findall(r'\b(?:refuse|warn|Refusal|Problem)\(\s*"([a-z-]+)"', source))
    manual = (Path(__file__).parents[2] / "docs" / "workbook.md").read_text(encoding="utf-8")
    assert len(used) > 30
    assert not {code for code in used if f"`{code}`" not in manual}
