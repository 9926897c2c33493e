"""Joins the log's rows into incidents, and finds the step at which each event of an incident came."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reportgen.model.barriers import LinkId
from reportgen.model.incidents import Incident
from reportgen.model.names import key

Course = tuple[LinkId, ...]  # one incident: each row's Caused by and Event, sorted


@dataclass(frozen=True)
class Steps:
    step: dict[str, int]  # of each event, the earliest steps first
    unlogged: set[str]  # named as a cause, with no row of their own in the incident; they stand at step 0


def courses_of(rows: Sequence[Incident]) -> Counter[Course]:
    """How many incidents took each course."""
    numbered: defaultdict[str, _Joined] = defaultdict(_Joined)
    by_date = defaultdict(list)
    for row in rows:
        by_date[row.date].append(row)
        if row.number:
            numbered[key(row.number)].add((row.caused_by, row.event))
    incidents = list(numbered.values())
    for of_one_date in by_date.values():
        day = _Day()
        for row in of_one_date:
            if row.number:
                day.offer(row.event, numbered[key(row.number)])
            else:
                day.place((row.caused_by, row.event))
        day.close()
        incidents += day.incidents
    return Counter(tuple(sorted(incident.link_ids)) for incident in incidents)


def steps_of(course: Course) -> Steps:
    effects = defaultdict(list)
    for cause, effect in course:
        effects[cause].append(effect)
    logged = {effect for _, effect in course}
    unlogged = [cause for cause in effects if cause and cause not in logged]
    while True:
        step = dict.fromkeys([*effects.get("", ()), *unlogged], 0)
        queue = list(step)
        for cause in queue:
            for effect in effects.get(cause, ()):
                if effect not in step:
                    step[effect] = step[cause] + 1
                    queue.append(effect)
        in_a_ring = [cause for cause in effects if cause and cause not in step]
        if not in_a_ring:
            return Steps(step, set(unlogged))
        unlogged.append(in_a_ring[0])  # each row blames another, so the start is missing


class _Joined:
    """The rows that are known to be one incident."""

    def __init__(self) -> None:
        self.link_ids: set[LinkId] = set()
        self.events: set[str] = set()

    def add(self, link_id: LinkId) -> None:
        self.link_ids.add(link_id)
        self.events.add(link_id[1])


class _Day:
    """The rows of one date that have no number. Each joins the nearest incident above it that has its cause, and not
    yet its event; failing that, the first such below it.
    """

    def __init__(self) -> None:
        self.incidents: list[_Joined] = []
        self._having: defaultdict[str, list[_Joined]] = defaultdict(list)  # by event
        self._open: defaultdict[LinkId, list[_Joined]] = defaultdict(list)  # those that such a row might still join
        self._opened: Counter[LinkId] = Counter()  # how many of `_having` have been put in `_open`
        self._waiting: defaultdict[str, Counter[str]] = defaultdict(Counter)  # rows, by cause and event

    def place(self, link_id: LinkId) -> None:
        cause, event = link_id
        incident = self._lacking(link_id) if cause else self._new()
        if incident:
            incident.add(link_id)
            self.offer(event, incident)
        else:
            self._waiting[cause][event] += 1

    def offer(self, event: str, incident: _Joined) -> None:
        """Lets rows that name this event as their cause join the incident."""
        queue = [event]
        for cause in queue:
            self._having[cause].append(incident)
            lacking = [effect for effect in self._waiting.get(cause, ()) if effect not in incident.events]
            self._take(cause, lacking)
            for effect in lacking:
                incident.add((cause, effect))
                queue.append(effect)

    def close(self) -> None:
        """A row that is left gives a second cause for an event, or else its cause has no row on this date."""
        effects = {effect for waiting in self._waiting.values() for effect in waiting}
        for cause in sorted(self._waiting, key=lambda cause: (cause in effects, cause)):
            for incident in self._having[cause]:
                lacking = [effect for effect in self._waiting[cause] if (cause, effect) not in incident.link_ids]
                self._take(cause, lacking)
                for effect in lacking:
                    incident.add((cause, effect))
            while self._waiting[cause]:
                self.offer(cause, self._new())

    def _new(self) -> _Joined:
        self.incidents.append(_Joined())
        return self.incidents[-1]

    def _lacking(self, link_id: LinkId) -> _Joined | None:
        cause, event = link_id
        candidates = self._open[link_id]
        candidates += self._having[cause][self._opened[link_id] :]
        self._opened[link_id] = len(self._having[cause])
        while candidates:
            incident = candidates.pop()
            if event not in incident.events:
                return incident
        return None

    def _take(self, cause: str, effects: Iterable[str]) -> None:
        """Removes one waiting row for each of the effects."""
        for effect in effects:
            self._waiting[cause][effect] -= 1
            if not self._waiting[cause][effect]:
                del self._waiting[cause][effect]
