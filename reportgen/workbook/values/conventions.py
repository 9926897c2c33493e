"""What a cell cannot say itself: the decimal mark, its column's unit, the Scale and the currency."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from reportgen.model.problems import Place, Refusal
from reportgen.workbook.formats.grid import Value
from reportgen.workbook.values import dates, money, numbers
from reportgen.workbook.values.scores import Unusable, is_bare

if TYPE_CHECKING:  # a kind reads by conventions
    from reportgen.workbook.values.kinds import Kind


@dataclass(frozen=True)
class Conventions:
    """What the rest of the workbook, and the column's header, say about how to read a cell."""

    mark: numbers.DecimalMark = None
    day_order: dates.DayOrder = None
    scale: Mapping[str, Value | Unusable] = field(default_factory=dict)  # the words that hold here, by `word_key`
    scales: Mapping[str, Mapping[str, Value | Unusable]] = field(default_factory=dict)  # those For each kind
    scores: tuple[str, ...] = ()  # if there are any, they are the only bare numbers that may stand here
    words_read: dict[Place, str] = field(default_factory=dict)  # each cell that has held a word or a score
    unit: float = 1.0  # from the header: 0.01 for (%), 1000 for (k€), the years in an hour for (per hour)
    has_unit: bool = False
    currencies: list[str] = field(default_factory=list)  # the workbook's one currency, once it is known

    def scores_for(self, kind: "Kind") -> tuple[str, ...]:
        return tuple(filter(is_bare, self.scales.get(kind.scale_for, ())))

    def with_scale_of(self, kind: "Kind", takes_scores: bool = True) -> "Conventions":
        """For a cell of that kind. A word For the kind wins over the same word with no For."""
        own = self.scales.get(kind.scale_for, {})
        if takes_scores:
            return replace(self, scale={**self.scale, **own}, scores=self.scores_for(kind))
        return replace(self, scale={word: value for word, value in {**self.scale, **own}.items() if not is_bare(word)})


def note_currency(currency: str, conventions: Conventions) -> None:
    if not currency:
        return
    for known in conventions.currencies:
        if not money.same_currency(currency, known):
            found = f"This is in {currency.upper()}, but the rest of the workbook is in {known.upper()}."
            raise Refusal("mixed-currencies", found, "Convert it, so that all money is in one currency.")
    if currency not in conventions.currencies:
        conventions.currencies.append(currency)
