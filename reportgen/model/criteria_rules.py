"""The rules that Criteria obey, and the slips in classing a risk that could pass for an all-clear."""

from collections.abc import Sequence

from reportgen.model.criteria import Criterion, class_reached, classes_of, mildest_first
from reportgen.model.harm import Harm, severity_field
from reportgen.model.names import refuse_repeated_ids
from reportgen.model.problems import Problems, quote

NamedHarm = tuple[str, Harm]  # a risk's name, and its harm


def check_criteria(criteria: Sequence[Criterion], risks: Sequence[NamedHarm], problems: Problems) -> None:
    refuse_repeated_ids(((criterion.severity, criterion.place("severity")) for criterion in criteria), problems)
    by_loss: dict[float, Criterion] = {}
    for row in criteria:
        if row.tolerable_rate is not None and (row.acceptable_rate or 0) > row.tolerable_rate:
            found = f"The Acceptable rate of {quote(row.severity)} is above its Tolerable rate."
            problems.refuse("contradiction", row.place("acceptable_rate"), found, "It is the lower one: swap them.")
        if row.loss_from is not None and (first := by_loss.setdefault(row.loss_from, row)) is not row:
            found = f"{quote(row.severity)} starts at the same loss as {quote(first.severity)}."
            problems.refuse("contradiction", row.place("loss_from"), found, "Give each class its own, or clear one.")
    order = mildest_first(criteria)
    for name, harm in risks:
        own, implied = next(iter(classes_of(harm, order)), None), class_reached(harm.loss, "loss_from", order)
        if own and implied and order.index(own) < order.index(implied):
            found = f"{quote(name)} is classed {quote(own.severity)}, but its Loss is {quote(implied.severity)}."
            place = harm.place(severity_field(own.dimension))
            problems.warn("milder-than-loss", place, found, "The Severity was used: check both.")
    _doubt_classes(order, risks, problems)


def _doubt_classes(criteria: Sequence[Criterion], risks: Sequence[NamedHarm], problems: Problems) -> None:
    named = {severity for _, harm in risks for severity in harm.classes.values()}
    for row in criteria if any(row.loss_from is not None for row in criteria) else ():
        if row.loss_from is None and row.severity not in named:
            found = f"No event can be classed {quote(row.severity)}: it has no Loss from, and no Severity names it."
            problems.warn("no-severity", row.place("loss_from"), found, "Fill in its Loss from, or name it in Events.")
    if unclassed := [(name, harm) for name, harm in risks if not classes_of(harm, criteria)]:
        (name, harm), others = unclassed[0], f" and {len(unclassed) - 1:,} more" * (len(unclassed) > 1)
        found = f"No class of severity, and so no verdict, could be given to {quote(name)}{others}."
        cure = "its Loss" if harm.loss is None else "give the mildest class a Loss from of 0"
        problems.warn("no-severity", harm.place("id"), found, f"Fill in its Severity, or {cure}.")
