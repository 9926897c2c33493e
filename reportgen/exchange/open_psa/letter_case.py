"""Open-PSA tells `pump` from `Pump`, and a workbook does not."""

from collections.abc import Iterable
from dataclasses import replace

from reportgen.exchange.open_psa.tree_rows import Rows
from reportgen.model.names import key
from reportgen.model.problems import Problems, UsageError, quote
from reportgen.model.tree import Input, Tree


def with_distinct_ids(tree: Tree, problems: Problems) -> Tree:
    """The first of each spelling keeps its ID."""
    first: dict[str, str] = {}
    twins = [event.id for event in tree.events if first.setdefault(key(event.id), event.id) != event.id]
    if not twins:
        return tree
    rows = Rows(tree.by_id)
    renamed = {id_: rows.fresh(id_) for id_ in twins}
    found = f"IDs that differ only in case were changed, as {quote(twins[0])} to {quote(renamed[twins[0]])}."
    problems.warn("renamed", tree.by_id[twins[0]].place("id"), found, "Each keeps its name.")
    events = (
        replace(
            event,
            id=renamed.get(event.id, event.id),
            name=event.label if event.id in renamed else event.name,
            inputs=tuple(Input(renamed.get(given.id, given.id), given.negated) for given in event.inputs),
        )
        for event in tree.events
    )
    sequences = ((event, sequence, renamed.get(id_, id_)) for event, sequence, id_ in tree.sequences)
    return replace(tree, events=tuple(events), sequences=tuple(sequences))


def refuse_ambiguous(tree: Tree, observed: Iterable[str]) -> None:
    """Evidence is matched whatever its case, so it would go to the first of the two."""
    for word in observed:
        ids = [id_ for id_ in tree.labels if key(id_) == key(word)]
        if ids[1:]:
            raise UsageError(f"--given cannot tell {quote(ids[0])} from {quote(ids[1])}. Rename one of them.")
