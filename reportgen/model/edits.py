"""A difference between two versions of an input."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Edit:
    place: str  # in the later version; for a row that was removed, in the earlier
    subject: str
    what: str  # the column or setting; or "added" or "removed" for a whole row
    old: str
    new: str
    sheet: str = ""  # our name for it, such as Criteria, whatever the user's is called
