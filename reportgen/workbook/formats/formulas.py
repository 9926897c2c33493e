"""Calculates the formulas for which a file holds no value, as in workbooks that a script wrote."""

import datetime
import json
import math
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils.datetime import WINDOWS_EPOCH

from reportgen.model.problems import Place, Problems
from reportgen.workbook.formats.detect import read_grids
from reportgen.workbook.formats.grid import ErrorValue, Grid, Uncalculated, Value
from reportgen.workbook.formats.number_formats import as_displayed

SECONDS = 10
# A bracket or a bar leads outside the workbook; the functions would give another report each time.
_OFF_LIMITS = re.compile(r"[\[|]|\b(RAND\w*|NOW|TODAY|INFO|CELL)\(", re.IGNORECASE)
_REFERENCE = re.compile(r"(.*!)?[$A-Z]{0,5}[0-9]*(:[$A-Z]{0,5}[0-9]*)?|_xlpm\..*", re.IGNORECASE)
_UNKNOWN = ", and rests on something that cannot be calculated here: another file, the clock, chance or a rare function"

_Cell = tuple[int, int, int]  # sheet from 0, row, column


def recalculate(content: bytes, grids: list[Grid], is_ours: Callable[[str], bool], problems: Problems) -> list[Grid]:
    """The grids, with a value for each formula that had none. `is_ours` tells by its name whether a sheet is read."""
    if not any(Uncalculated in map(type, row.values()) for grid in grids for row in grid.rows.values()):
        return grids
    grids = read_grids(content, lambda _: True)  # a formula may draw on any sheet
    calculate(grids)
    for grid in (grid for grid in grids if grid.calculated and is_ours(grid.name)):
        found = f"The sheet has formulas with no stored value ({len(grid.calculated):,}), so they were calculated."
        cure = "To use Excel's own results, open the workbook there and save it."
        problems.warn("calculated-formulas", Place(grid.name, *min(grid.calculated)), found, cure)
    return grids


def calculate(grids: list[Grid]) -> None:
    """Puts each formula's value in its place, or else the reason that it has none."""
    cells = {
        (sheet, row, column): value
        for sheet, grid in enumerate(grids)
        for row, values in grid.rows.items()
        for column, value in values.items()
    }
    pending = {cell: value for cell, value in cells.items() if isinstance(value, Uncalculated)}
    answers, reason = _ask_child(_job(grids, cells, pending))
    for number, ((sheet, row, column), formula) in enumerate(pending.items()):
        grid, answer = grids[sheet], answers[number] if answers else None
        del grid.rows[row][column]
        grid.put(row, column, replace(formula, reason=reason) if answer is None else _value(formula, *answer))
        grid.calculated.add((row, column))


def _job(grids: list[Grid], cells: dict[_Cell, Value], pending: dict[_Cell, Uncalculated]) -> dict[str, Any]:
    values: list[list[object]] = []
    errors = []
    for cell, value in cells.items():
        if isinstance(value, datetime.datetime | datetime.timedelta):
            values.append([*cell, _serial(value)])
        elif isinstance(value, ErrorValue) or (isinstance(value, float) and not math.isfinite(value)):
            errors.append([*cell, "=NA()", [], False])
        elif cell not in pending:
            values.append([*cell, value])
    formulas = [[*cell, *_vetted(value.formula), value.is_array] for cell, value in pending.items()]
    names = [
        [name, sheet if is_local else None, meaning]
        for sheet, grid in enumerate(grids)
        for name, is_local, meaning in grid.names
        if _vetted(f"={meaning}") == (f"={meaning}", [])
    ]
    return {"sheets": [grid.name for grid in grids], "values": values, "formulas": formulas + errors, "names": names}


def _serial(value: datetime.datetime | datetime.timedelta) -> float:
    return (value - WINDOWS_EPOCH if isinstance(value, datetime.datetime) else value) / datetime.timedelta(days=1)


def _vetted(formula: str) -> tuple[str, list[str]]:
    """The formula, or blank if it must not be calculated; and the defined names that it uses."""
    if len(formula) > 8192 or _OFF_LIMITS.search(re.sub('"[^"]*"', "", formula)):
        return "", []
    try:
        operands = [token.value for token in Tokenizer(formula).items if token.subtype == Token.RANGE]
    except (TokenizerError, IndexError):
        return "", []
    cell_like = (word for word in operands if _REFERENCE.fullmatch(word) and re.search("[0-9:.]", word))
    return formula, sorted({word.lower() for word in set(operands) - set(cell_like)})


def _ask_child(job: dict[str, Any]) -> tuple[list[Any], str]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("formula_child.py"))]
    try:
        done = subprocess.run(command, input=json.dumps(job).encode(), capture_output=True, timeout=SECONDS, check=True)
    except subprocess.TimeoutExpired:
        return [], f", and the workbook's formulas could not be calculated within {SECONDS} seconds"
    except subprocess.CalledProcessError:
        return [], ", and the workbook's formulas could not be calculated"
    return json.loads(done.stdout), _UNKNOWN


def _value(formula: Uncalculated, value: str | float | bool | None, is_error: bool) -> Value:
    if is_error:
        return ErrorValue(str(value))
    if isinstance(value, float):
        return as_displayed(value, formula.display, WINDOWS_EPOCH)
    return "" if value is None else value
