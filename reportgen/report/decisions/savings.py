"""Which savings the pages rank."""

from collections.abc import Sequence
from typing import TypeVar

from reportgen.analysis.decisions.results import BarrierSaving, Option, to_rank_by

_Option = TypeVar("_Option", bound=Option)


def lives_saved(option: Option) -> float:
    return to_rank_by(option.benefit.fatalities)


def clear_savings(options: Sequence[_Option]) -> list[_Option]:
    """Without those that cannot be told from nothing. An impaired barrier is listed whatever it saves."""
    return [option for option in options if _is_impaired(option) or not option.benefit.is_unclear]


def _is_impaired(option: Option) -> bool:
    return isinstance(option, BarrierSaving) and option.row.status == "impaired"


def unclear_in_words(options: Sequence[Option]) -> str:
    """A sentence about the rest, if there are any."""
    left = len(options) - len(clear_savings(options))
    if left == 1:
        return "1 estimated saving could not be told from nothing, and is listed only in the results workbook."
    if left:
        return (
            f"{left:,} estimated savings could not be told from nothing, and are listed only in the results workbook."
        )
    return ""
