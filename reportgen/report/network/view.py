"""Chooses what the pages print about a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from markupsafe import Markup

from reportgen.analysis.network.results import NetworkResults, Outcome, Situation
from reportgen.analysis.ranking import Ranked
from reportgen.model.network import Network, Node
from reportgen.report import figures
from reportgen.report.drawing import Drawing, draw
from reportgen.report.network.causes import OutcomeCauses, outcome_causes
from reportgen.report.network.drawings import network_sketch
from reportgen.report.network.findings import unmarked_in_words
from reportgen.report.words import Extract, clip, extract, leading, short_names

_MOST_SCENARIOS = 4
_DETAILED, _DETAILED_BESIDE_SCENARIOS = 4, 2


class Likeliest(NamedTuple):
    state: str
    is_observed: bool
    chance: float | None  # of an adverse state or, if none is marked, of this one


class OutcomeRow(NamedTuple):
    name: str
    cells: Sequence[Likeliest]  # with no evidence, and then in each scenario


class PriorRow(NamedTuple):
    name: str
    states: Extract[tuple[str, float]]


class StateCell(NamedTuple):
    text: str
    is_likeliest: bool


class StateRow(NamedTuple):
    state: str
    is_adverse: bool
    cells: Sequence[StateCell]  # with no evidence, and then in each scenario


class OutcomeStates(NamedTuple):
    name: str
    states: Extract[StateRow]


class DetailedOutcome(NamedTuple):
    name: str
    states: OutcomeStates | None  # None if page one has them
    causes: OutcomeCauses | None
    are_causes_left_out: bool


class NetworkScenario(NamedTuple):
    name: str
    situation: Situation
    observed: Extract[tuple[str, str]]  # a node's name, and its state
    surprises: Sequence[str]  # where the most probable explanation differs from what is usual
    rankings: Sequence[OutcomeCauses]


@dataclass(frozen=True)
class NetworkView:
    model: Network
    results: NetworkResults
    names: Mapping[str, str]
    drawings: Sequence[Drawing]
    is_alone: bool  # page one is then the network's

    @cached_property
    def _scenarios(self) -> Extract[Situation]:
        return extract(self.results.scenarios.values(), _MOST_SCENARIOS)

    @property
    def _situations(self) -> list[Situation]:
        return [self.results.prior, *self._scenarios.rows]

    @property
    def _detailed(self) -> list[Outcome]:
        return self.results.outcomes[: _DETAILED_BESIDE_SCENARIOS if self.results.scenarios else _DETAILED]

    @property
    def unmarked(self) -> Markup:
        return unmarked_in_words(self.model)

    @property
    def nodes(self) -> Extract[Node]:
        return extract(self.model.nodes, 30)

    @property
    def main_causes(self) -> OutcomeCauses | None:
        main = self.results.main
        return self._causes(self.results.prior, main, Extract(leading(main.causes), 0))

    @property
    def main_states(self) -> OutcomeStates:
        return self._states(self.results.main.id, 7)

    @property
    def priors(self) -> Extract[PriorRow]:
        beliefs = self.results.prior.beliefs
        outcomes = extract(self.results.outcomes, 6)
        return outcomes.each(lambda outcome: PriorRow(self.names[outcome.id], extract(beliefs[outcome.id].items(), 6)))

    @cached_property
    def outcomes(self) -> Extract[OutcomeRow]:
        return extract(self.results.outcomes, 12).each(self._outcome_row)

    @property
    def detailed(self) -> list[DetailedOutcome]:
        on_page_one = self.results.main.id if self.is_alone and self.results.has_adverse_states else None
        return [
            DetailedOutcome(
                name=self.names[outcome.id],
                states=None if outcome.id == on_page_one else self._states(outcome.id, 15),
                causes=self._causes(self.results.prior, outcome, extract(outcome.causes, 10)),
                are_causes_left_out=outcome.influences is None,
            )
            for outcome in self._detailed
        ]

    @property
    def undetailed(self) -> int:
        return sum(bool(outcome.causes) for outcome in self.results.outcomes[len(self._detailed) :])

    @cached_property
    def scenarios(self) -> Extract[NetworkScenario]:
        return self._scenarios.each(self._scenario)

    def _causes(self, situation: Situation, outcome: Outcome, causes: Extract[Ranked]) -> OutcomeCauses | None:
        return outcome_causes(outcome, causes, situation, self.results.prior, self.names) if causes.rows else None

    def _outcome_row(self, of: Outcome) -> OutcomeRow:
        cells = []
        for situation in self._situations:
            outcome = situation.outcomes[of.id]
            chance = outcome.adverse if self.results.has_adverse_states else situation.beliefs[of.id][outcome.likeliest]
            cells.append(Likeliest(outcome.likeliest, of.id in situation.observed, chance))
        return OutcomeRow(self.names[of.id], cells)

    def _states(self, id_: str, most: int) -> OutcomeStates:
        node = self.model.by_id[id_]

        def row(state: str) -> StateRow:
            cells = [_state_cell(situation, id_, state) for situation in self._situations]
            return StateRow(state, state in node.adverse, cells)

        return OutcomeStates(self.names[id_], extract(node.states, most).each(row))

    def _scenario(self, scenario: Situation) -> NetworkScenario:
        outcomes = [scenario.outcomes[outcome.id] for outcome in self._detailed]
        rankings = [self._causes(scenario, outcome, extract(outcome.causes, 6)) for outcome in outcomes]
        return NetworkScenario(
            name=scenario.name,
            situation=scenario,
            observed=extract(((self.names[id_], state) for id_, state in scenario.observed.items()), 6),
            surprises=self._surprises(scenario),
            rankings=[ranking for ranking in rankings if ranking],
        )

    def _surprises(self, scenario: Situation) -> list[str]:
        usual = {id_: max(chances, key=chances.__getitem__) for id_, chances in self.results.prior.beliefs.items()}
        states = scenario.explanation.states if scenario.explanation else {}
        return [
            f"{self.names[id_]}: {clip(state)}"
            for id_, state in states.items()
            if state != usual[id_] and id_ not in scenario.observed
        ]


def _state_cell(situation: Situation, id_: str, state: str) -> StateCell:
    if id_ not in situation.observed:
        text = figures.chance(situation.beliefs[id_][state])
    elif situation.observed[id_] == state:
        text = "observed"
    else:
        text = figures.NO_FIGURE
    return StateCell(text, state == situation.outcomes[id_].likeliest)


def network_view(network: Network, results: NetworkResults, is_alone: bool) -> NetworkView:
    names = short_names(network.labels)
    return NetworkView(network, results, names, draw([network_sketch(network, results, names)]), is_alone)
