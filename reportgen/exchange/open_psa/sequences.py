"""A sequence as a gate: the OR of the paths that end in it, each the AND of the formulas that it collects."""

import math
from itertools import combinations

from reportgen.exchange.open_psa.definitions import Definition
from reportgen.exchange.open_psa.event_trees import Path
from reportgen.exchange.open_psa.syntax import label_of
from reportgen.exchange.open_psa.tree_rows import Rows
from reportgen.exchange.open_psa.values import Value
from reportgen.model.problems import Refusal, quote
from reportgen.model.tree import Input


def add_sequence(initiating_event: Definition, sequence: Definition, paths: list[Path], rows: Rows) -> str:
    """Returns the ID of the gate."""
    id_ = rows.claim(f"{initiating_event.name}.{sequence.name}")
    element = sequence.element
    name = f"{label_of(element) or sequence.name}, after {label_of(initiating_event.element) or initiating_event.name}"
    alike: dict[frozenset[Input], list[Path]] = {}
    for path in paths:
        alike.setdefault(frozenset(path.formulas), []).append(path)
    has_factors = any(path.factors for path in paths)
    if has_factors:
        _refuse_overlap(sequence, list(alike))
    if any(test.varies_with_time for path in paths for test in path.tests):
        rows.frozen.append(id_)

    ways: list[tuple[Input, ...]] = []
    for same in alike.values():
        needs = list(dict.fromkeys(same[0].formulas))
        if any(path.factors for path in same):
            needs.append(rows.cause(rows.fresh(id_), element, f"The paths to {name}", _chance(sequence, same)))
        elif not needs:
            needs.append(rows.add(rows.fresh(id_), element, name="Always", gate="HOUSE", probability=1.0))
        ways.append(tuple(needs))
    if len(ways) == 1:
        rows.add(id_, element, name=name, gate="AND", inputs=ways[0])
    else:
        inputs = [rows.add(rows.fresh(id_), element, gate="AND", inputs=way) if way[1:] else way[0] for way in ways]
        rows.add(id_, element, name=name, gate="OR", inputs=tuple(inputs))
    return id_


def _chance(sequence: Definition, paths: list[Path]) -> Value:
    """Expressions multiply along a path, and add up over paths."""
    total = math.fsum(math.prod(factor.number for factor in path.factors) for path in paths)
    if total > 1 + 1e-9:
        found = f"The paths to {quote(sequence.name)} have probabilities that sum to {total:.6g}."
        cure = "Give the paths of each fork probabilities that sum to at most 1."
        raise Refusal("wrong-sum", found, cure, sequence.element.place)
    factors = [factor for path in paths for factor in path.factors]
    uncertain = [factor for factor in factors if factor.is_uncertain]
    return Value(
        min(total, 1.0),
        varies_with_time=any(factor.varies_with_time for factor in factors),
        is_uncertain=bool(uncertain),
        sigma=uncertain[0].sigma if len(uncertain) == len(paths) == 1 else None,
    )


def _refuse_overlap(sequence: Definition, collected: list[frozenset[Input]]) -> None:
    """An OR gives the sum of the paths' probabilities only if no two of them can hold at once."""
    for first, second in combinations(collected, 2):
        if not any(given.opposite in second for given in first):
            found = (
                f"The paths to {quote(sequence.name)} collect both expressions and formulas, "
                "and no formula tells two of them apart."
            )
            cure = "Collect basic events in place of the expressions."
            raise Refusal("unsupported-element", found, cure, sequence.element.place)
