"""Scores as registers write them: 3, “Possible”, “3 - Possible”, “High (4)” or “C”."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.model.names import is_not_applicable, key
from reportgen.workbook.formats.grid import Value
from reportgen.workbook.values.cell_text import as_seen

# The least first. These only put classes in order, and are never turned into figures.
_LADDERS = (
    "none|no effect|no impact|trivial|insignificant|negligible|very low|vl|minimal|slight|very minor|minor|low|l|small|"
    "marginal|medium low|low medium|moderate|medium|med|m|medium high|significant|considerable|serious|high|h|large|"
    "major|very high|vh|severe|very serious|hazardous|critical|extreme|massive|fatal|fatality|disastrous|catastrophic",
    "incredible|almost impossible|extremely unlikely|improbable|very rare|highly unlikely|very unlikely|rare|rarely|"
    "remote|seldom|unlikely|occasional|occasionally|sometimes|possible|likely|probable|often|very likely|highly likely|"
    "frequent|frequently|very frequent|expected|almost certain|near certain|certain",
)
_STEPS = {word: step for ladder in _LADDERS for step, word in enumerate(ladder.split("|"))}
_UNDECIDED = ("tbd", "tbc", "tba", "?", "??", "unknown", "notassessed", "notscored", "notrated")
_LABEL = r"(?P<label>[^\W\d_]{2}.*?)"
_NUMBER_FIRST = re.compile(rf"\(?(?P<code>[0-9]{{1,2}})(?: ?[-–—:=.)(/] ?| ){_LABEL}")
_LETTER_FIRST = re.compile(rf"(?P<code>[A-F]|[IV]{{1,3}})(?: [-–—] | ?[:=.)(] ?){_LABEL}")
_NUMBER_LAST = re.compile(rf"{_LABEL} ?(?:[(\[=:]|[-–—]) ?(?P<code>[0-9]{{1,2}})[)\]]?")
_FIGURE_WORDS = re.compile(r"(?:in|per|to|or|of|out|times?|every|(?:hour|day|week|month|year)s?|million|thousand)\b")
_CODE = re.compile(r"[0-9]+(?:[.,][0-9]+)? ?%?|[A-Za-z][0-9]?|[IV]{1,3}")


@dataclass(frozen=True)
class Score:
    word: str  # as it will stand in Scale
    label: str = ""  # what the cell says beside its number

    @property
    def is_number(self) -> bool:
        return bool(re.fullmatch(r"[0-9]{1,15}(\.[0-9]+)?", self.word))

    @property
    def is_familiar(self) -> bool:
        return bool(self.label or _CODE.fullmatch(self.word)) or step_of(self.word) is not None

    @property
    def entry(self) -> str | float:
        return float(self.word) if self.is_number else self.word


def text_of(value: Value | None) -> str:
    """A cell as its writer saw it."""
    return "" if value is None else as_seen(value)


def one_line(value: Value | None) -> str:
    return " ".join(text_of(value).split())


def step_of(word: str) -> int | None:
    return _STEPS.get(" ".join(re.findall(r"\w+", word.partition("(")[0].casefold())))


def score_in(value: Value | None) -> Score | None:
    """None for a blank, and for whatever says that there is no score: n/a, TBD, an error."""
    if isinstance(value, bool) or not isinstance(value, str | float):
        return None
    text = one_line(value)
    if not text or is_not_applicable(text) or key(text) in _UNDECIDED:
        return None
    match = _NUMBER_FIRST.fullmatch(text) or _LETTER_FIRST.fullmatch(text) or _NUMBER_LAST.fullmatch(text)
    if match and not _FIGURE_WORDS.match(match["label"].casefold()):
        label = match["label"]
        if label.count(")") > label.count("("):
            label = label.removesuffix(")")
        return Score(str(int(match["code"])) if match["code"].isdigit() else match["code"], label)
    if re.fullmatch(r"[0-9]{1,2}([.,]0)?", text):
        return Score(str(int(re.split("[.,]", text)[0])))
    return Score(text)


def in_order(scores: Sequence[Score]) -> list[Score]:
    """The least first. Some scales number the worst as 1, which only their labels show."""
    steps = {score: step_of(score.label or score.word) for score in scores}
    numbered = sorted((score for score in scores if score.is_number), key=lambda score: float(score.word))
    worded = sorted((score for score in scores if not score.is_number), key=lambda score: score.word.casefold())
    by_code = numbered + worded
    if None in steps.values():
        return by_code
    if any(not score.label for score in scores):
        return sorted(by_code, key=lambda score: steps[score] or 0)
    return by_code[::-1] if (steps[by_code[0]] or 0) > (steps[by_code[-1]] or 0) else by_code
