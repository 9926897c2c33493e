"""Calculates formulas with IronCalc: JSON in, JSON out.

It runs as a program of its own, so that a formula that never ends, or eats memory, can be stopped.
"""

import contextlib
import json
import re
import sys
from typing import Any

_MOST_BYTES = 1_500_000_000
_STAND_INS = ("=NA()", "=0.3712")
_UNKNOWN_FUNCTION = re.compile(r"(?<![\w.])[a-z_][a-z0-9_.]*\(")  # IronCalc prints those that it knows in capitals


def _build(job: dict[str, Any]) -> tuple[Any, set[str]]:
    import ironcalc

    model = ironcalc.create("workbook", "en", "UTC")
    for number, name in enumerate(job["sheets"]):
        model.add_sheet(name) if number else model.rename_sheet(0, name)
    setters = {
        str: model.update_cell_with_text,
        bool: model.update_cell_with_bool,
        float: model.update_cell_with_number,
    }
    for *cell, value in job["values"]:
        setters[type(value)](*cell, value)  # type: ignore[operator]
    defined = set()
    for name, sheet, meaning in job["names"]:
        with contextlib.suppress(ironcalc.WorkbookError):
            model.new_defined_name(name, sheet, meaning)
            defined.add(name.lower())
    return model, defined


def _calculate(job: dict[str, Any]) -> list[Any]:
    """For each formula: [value, is an error], or None if it cannot be known.

    A formula that we cannot calculate might hide behind IFERROR in one that we can. So each is given two different
    stand-ins in turn, and whatever moves with them is unknown too.
    """
    import ironcalc

    model, defined = _build(job)
    cells, unknown = [formula[:3] for formula in job["formulas"]], []
    for *cell, formula, names, is_array in job["formulas"]:
        if formula and is_array:
            model.set_user_array_formula(*cell, 1, 1, formula)
        elif formula:
            model.set_user_input(*cell, formula)
        code = re.sub(r""""[^"]*"|'[^']*'""", "", model.get_cell_content(*cell))
        if not formula or _UNKNOWN_FUNCTION.search(code) or not set(names) <= defined:
            unknown.append(cell)
    rounds = []
    for stand_in in _STAND_INS[: 1 + bool(unknown)]:
        for cell in unknown:
            model.set_user_input(*cell, stand_in)
        model.evaluate()
        rounds.append(
            [[model.get_cell_value(*c), model.get_cell_type(*c) == ironcalc.CellType.ErrorValue] for c in cells]
        )
    return [first if first == last else None for first, last in zip(rounds[0], rounds[-1], strict=True)]


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    json.dump(_calculate(json.load(sys.stdin)), sys.stdout)
