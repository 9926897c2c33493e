"""Text whose parts differ in look: what is struck through is set apart, and what is raised stays raised."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_RAISED = str.maketrans("0123456789+-−–‑()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻⁻⁽⁾")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_ENDS_IN_DIGIT = re.compile(r"[0-9][.,]? *$")
_STARTS_WITH_DIGIT = re.compile(r" *[.,]?[0-9]")


class Run(NamedTuple):
    text: str
    is_struck: bool | None = None  # None: as the cell is
    height: int = 0  # 1 if raised, -1 if lowered


def kept_and_struck(runs: Iterable[Run], cell_is_struck: bool) -> tuple[str, str]:
    """The text that stands, and the text that is struck through."""
    kept = struck = ""
    after_a_gap = False
    for run in runs:
        if cell_is_struck if run.is_struck is None else run.is_struck:
            struck += run.text
            after_a_gap = True
            continue
        follows_digit = bool(_ENDS_IN_DIGIT.search(kept[-20:]))
        if after_a_gap and follows_digit and _STARTS_WITH_DIGIT.match(run.text):
            kept += "\n"  # the digits on the two sides are not one number
        kept += _spelled(run, follows_digit)
        after_a_gap &= not run.text.strip()
    return kept, struck.strip()


def _spelled(run: Run, follows_digit: bool) -> str:
    if run.height > 0 and follows_digit and re.fullmatch("[a-zA-Z]", run.text.strip()):
        return f"^{run.text.strip()}"  # a footnote's m must not pass for millions
    if run.height > 0 and re.search("[0-9]|^[-−–‑+]$", run.text):
        return run.text.translate(_RAISED)
    if run.height < 0 and follows_digit:
        return run.text.translate(_LOWERED)
    return run.text
