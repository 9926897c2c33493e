"""The rules for root causes that share a Common cause."""

import math

from reportgen.model.names import key
from reportgen.model.problems import Problems, quote
from reportgen.model.tree import Tree, TreeEvent

_ALIKE = {
    "failure_rate": "Failure rate",
    "probability": "Probability",
    "repair_time": "Repair time",
    "test_interval": "Test interval",
    "first_test": "First test",
    "beta": "Beta",
    "error_factor": "Error factor",
}


def check_common_causes(tree: Tree, problems: Problems, unreadable: frozenset[str]) -> None:
    refused = {event.id for event in tree.events if event.id in unreadable or not _is_complete(event, problems)}
    ids = {key(row.id): row.place("id") for rows in (tree.events, tree.consequences) for row in rows}
    for label, members in tree.groups.items():
        place = members[0].place("common_cause")
        if key(label) in ids:
            found = f"The Common cause {quote(label)} is also the ID in {ids[key(label)]}."
            cure = "The shared cause is ranked under its label, and needs no row: choose another label."
            problems.refuse("bad-common-cause", place, found, cure)
        sound = [member for member in members if member.id not in refused]
        if sound and len(members) == 1:
            found = f"No other root cause has the Common cause {quote(label)}, so nothing fails with this one."
            problems.warn("lone-common-cause", place, found, "Give the same label to each that can fail with it.")
        for member in sound[1:]:
            _check_alike(member, sound[0], problems)


def _is_complete(event: TreeEvent, problems: Problems) -> bool:
    name = quote(event.label)
    if event.gate and (event.common_cause or event.beta is not None):
        field = "common_cause" if event.common_cause else "beta"
        found = f"The gate {name} has a Common cause or a Beta."
        cure = "Move it to the root causes."
    elif event.common_cause and event.beta is None:
        field = "beta"
        found = f"{name} has a Common cause, but no Beta."
        cure = "Give the share that is common, such as 5%."
    elif event.beta and not event.common_cause:
        field = "common_cause"
        found = f"{name} has a Beta, but no Common cause."
        cure = "Give one label to all that can fail together."
    else:
        return True
    problems.refuse("bad-common-cause", event.place(field), found, cure)
    return False


def _check_alike(member: TreeEvent, first: TreeEvent, problems: Problems) -> None:
    for field, header in _ALIKE.items():
        if not math.isclose(getattr(member, field) or 0, getattr(first, field) or 0, rel_tol=1e-9):
            found = (
                f"{quote(member.label)} shares the Common cause {quote(member.common_cause)} with "
                f"{quote(first.label)}, which has another {header} in {first.place(field)}."
            )
            cure = "Make them alike. Or clear the label, and give what they share a row of its own, under an OR gate."
            problems.refuse("bad-common-cause", member.place(field), found, cure)
            return
