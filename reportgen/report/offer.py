"""What a model offers the report. The shared code and templates know of a model no more than this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from markupsafe import Markup

from reportgen.report.account.view import AccountView
from reportgen.report.sheets import ResultSheet

# Where a shared template includes the models' own.
Slot = Literal[
    "summary",  # page one's tables; only the first that is offered is printed
    "caveat",  # on page one, above the account's tables
    "first_terms",  # in How to read this report, before Root cause
    "terms",  # and after it
    "register",  # at the end of the Risk register
    "root_causes",  # at the end of Root causes
    "method",  # this and the next three are in the Basis
    "assumptions",
    "uncertainty",
    "inputs",
    "annex",
]


@dataclass(frozen=True)
class Chapter:
    id: str  # its anchor
    title: str
    about: str

    @property
    def template(self) -> str:
        return f"{self.id}.html"


@dataclass(frozen=True)
class Offer:
    """What is costly is a function, since a run may ask for the pages, the sheets or only page one's sentences."""

    name: str  # of its view, in the templates
    view: Callable[[AccountView], object]
    findings: Callable[[bool], Sequence[Markup]]  # for page one; it is told whether they come first there
    templates: Mapping[Slot, str]
    chapter: Chapter | None  # None if it has nothing to say
    sheets: Callable[[], Iterable[ResultSheet]]
    is_counted: bool = True  # the site's account can count its risks, and so trace them to root causes
    has_savings: bool = False  # the decisions are weighed on it, so their sheets follow its own
