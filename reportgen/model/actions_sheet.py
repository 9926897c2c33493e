"""The rows of the Actions sheet: what someone has undertaken to do, and by when."""

import datetime
from dataclasses import dataclass
from typing import Literal

from reportgen.model.row import Row


@dataclass(frozen=True)
class ActionRow(Row):
    """A row of Actions, as against the actions that the analysis recommends."""

    id: str
    action: str
    about: str = ""  # an ID or a Root cause, spelled as where it is defined; blank for the site as a whole
    about_sheet: Literal["", "events", "barriers", "tree", "causes"] = ""
    owner: str = ""
    due: datetime.date | None = None
    done: datetime.date | bool = False  # when, if that is entered

    def is_open(self, today: datetime.date) -> bool:
        """A Done date that is still to come has not been met yet."""
        return self.done > today if isinstance(self.done, datetime.date) else not self.done

    def is_overdue(self, today: datetime.date) -> bool:
        return self.is_open(today) and self.due is not None and self.due < today
