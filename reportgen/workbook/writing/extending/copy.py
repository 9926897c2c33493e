"""A copy of a workbook with further parts. It is read again before it is handed over, and must say the same."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from reportgen.model.problems import InvalidInput, Problems, Refusal
from reportgen.model.site import Model, Source, refuse_if_too_large
from reportgen.workbook.reader import read_workbook
from reportgen.workbook.writing.extending.additions import Additions
from reportgen.workbook.writing.extending.as_xlsx import as_xlsx

_BY_HAND = "Copy the sheets and headers from a template instead: “reportgen new FILE --with PART” writes one."


class Copy(NamedTuple):
    content: bytes
    added: list[str]
    not_added: list[str]  # each with its reason
    lost: list[str]  # whole sentences
    report_id: str  # blank if the workbook is known by its file's name


class _Reading(NamedTuple):
    model: Model
    problems: Problems

    @classmethod
    def of(cls, source: Source) -> "_Reading":
        problems = Problems()
        return cls(read_workbook(source, {}, problems), problems)

    def says_the_same(self, original: "_Reading") -> bool:
        """A workbook with faults has no sure model. It may be extended all the same, but must gain none."""
        if original.problems.errors:
            faults, known = (Counter(error.code for error in one.problems.errors) for one in (self, original))
            return faults <= known
        mine, theirs = (replace(one.model, source=Source("", b""), remarks=(), unread=()) for one in (self, original))
        return mine == theirs and not self.problems.errors


def with_parts(source: Source, parts: Collection[str]) -> Copy:
    try:
        return _with_parts(source, parts)
    except Refusal as refusal:
        raise InvalidInput(source.name, [refusal.problem]) from None


def _with_parts(source: Source, parts: Collection[str]) -> Copy:
    refuse_if_too_large(source)
    original = _Reading.of(source)
    for content, lost in as_xlsx(original.model):
        before = original if content is source.content else _Reading.of(replace(source, content=content))
        additions = _additions(before, parts)
        lost += additions.package.make_plain()
        after = _Reading.of(replace(source, content=additions.package.to_bytes()))
        # Whatever is still lacking was put where the reader takes it for part of something else.
        if after.says_the_same(original) and not _additions(after, parts).added:
            report_id = original.model.settings.report_id
            return Copy(after.model.source.content, additions.added, additions.not_added, lost, report_id)
    found = "The parts cannot be added without changing how the workbook is read, so nothing was written."
    raise Refusal("cannot-extend", found, f"Give each table a sheet of its own, in an .xlsx. Or: {_BY_HAND}")


def _additions(reading: _Reading, parts: Collection[str]) -> Additions:
    try:
        additions = Additions(reading.model, reading.problems, parts)
        additions.write()
    except (LookupError, ValueError, StopIteration, ExpatError) as error:
        found = "The file is built in a way that cannot be added to."
        raise Refusal("cannot-extend", found, f"Save it again from Excel. Or: {_BY_HAND}") from error
    return additions
