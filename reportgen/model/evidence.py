"""Scenarios: what is taken to have been observed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from reportgen.model.names import FormattedName, Names, did_you_mean, key
from reportgen.model.problems import Place, Problems, Refusal, quote
from reportgen.model.row import Row

GIVEN = "Given"
_OTHER_WORDS = dict.fromkeys(("true", "y", "1"), "yes") | dict.fromkeys(("false", "n", "0"), "no")

About = Literal["tree", "network"]


@dataclass(frozen=True)
class Observation(Row):
    scenario: str
    id: str
    state: str
    about: About = "tree"


@dataclass(frozen=True)
class Observable:
    about: About
    id: str
    label: str
    states: Sequence[str] = ("yes", "no")


def given_observations(given: Iterable[tuple[str, str]]) -> list[Observation]:
    places = dict.fromkeys(("scenario", "id", "state"), Place("--given"))
    return [Observation(GIVEN, id_, state, places=places) for id_, state in given]


def find_state(word: str, states: Sequence[str], subject: str, place: Place, problems: Problems) -> str | None:
    """The state as it is spelled where it is defined. TRUE serves for yes, and yes for a state named true.

    What the cell shows comes before what it stores: 1 that reads "Level 1" names either.
    """
    spellings = [word.shown, word] if isinstance(word, FormattedName) and word.shown else [word]
    for spelling in spellings:
        for spell in (str, key, lambda text: _OTHER_WORDS.get(key(text), key(text))):
            found = [state for state in states if spell(state) == spell(spelling)]
            if len(found) == 1:
                return found[0]
    word = spellings[0]
    cure = f"{did_you_mean(word, states)}Its states are: {'; '.join(states[:12])}."
    problems.refuse("unknown-state", place, f"{quote(subject)} has no state {quote(word)}.", cure)
    return None


def resolve_evidence(
    rows: Iterable[Observation], things: Sequence[Observable], problems: Problems
) -> tuple[Observation, ...]:
    """The same observations, with IDs, states and scenarios as they are first spelled."""
    names = Names(
        "tree row or node", "the Tree, Consequences or Nodes sheet", ((thing.id, thing.label) for thing in things)
    )
    by_id: dict[str, list[Observable]] = {}
    for thing in things:
        by_id.setdefault(key(thing.id), []).append(thing)
    scenarios: dict[str, str] = {}
    seen: dict[tuple[str, str], Observation] = {}
    for row in rows:
        if (id_ := names.resolve(row.id, row.place("id"), problems)) is None:
            continue
        thing, *others = by_id[key(id_)]
        if any(other.about != thing.about for other in others):
            found = f"{quote(id_)} is both a tree row and a node."
            problems.refuse("ambiguous-name", row.place("id"), found, "Give one of them another ID.")
        elif (state := find_state(row.state, thing.states, thing.label, row.place("state"), problems)) is not None:
            scenario = scenarios.setdefault(key(row.scenario), row.scenario)
            first = seen.setdefault(
                (scenario, id_), replace(row, scenario=scenario, id=id_, state=state, about=thing.about)
            )
            if first.state != state:
                found = f"{quote(thing.label)} is already {quote(first.state)} in {first.place('state')}."
                problems.refuse("contradiction", row.place("state"), found, "Delete one of the two.")
    return tuple(seen.values())


def scenarios_about(evidence: Iterable[Observation], about: About) -> Mapping[str, list[Observation]]:
    scenarios: dict[str, list[Observation]] = {}
    for row in evidence:
        if row.about == about:
            scenarios.setdefault(row.scenario, []).append(row)
    return scenarios


def impossible(rows: Sequence[Observation]) -> Refusal:
    cells = ", ".join(f"{quote(row.id)} = {quote(row.state)} ({row.place('state')})" for row in rows[:10])
    found = f"The scenario {quote(rows[0].scenario)} is impossible: by the model, these never hold together: {cells}."
    return Refusal(
        "impossible-evidence", found, "Check them, and the probabilities that are 0 or 1.", rows[0].place("state")
    )
