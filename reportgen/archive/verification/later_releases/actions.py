"""The table of what to do first."""

from collections.abc import Iterator

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification import printed
from reportgen.archive.verification.later_releases.account import StoredAccount
from reportgen.archive.verification.later_releases.patterns import (
    WORDS,
    Gap,
    Part,
    either,
    joined,
    line,
    per_year,
    table,
)
from reportgen.archive.verification.later_releases.sentences import a_class, deaths_or_more
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import clip, number

_OWNER = Gap(r"(?:\(.{1,40}?\))?", "")  # which only the workbook has


def action_lines(account: StoredAccount) -> Iterator[TextLine]:
    actions = account.site["actions"] if account.asks_for_decisions else []
    if not actions:
        return
    savings = [_saving(action, account.cascade) for action in actions]
    known = [saving for saving in savings if saving]
    by_loss = bool(known) and known[0]["loss_avoided"] is not None
    lives = any(saving.get("fatalities_avoided") for saving in known)
    saves = by_loss or (bool(known) and not lives)
    costed = any(saving.get("annual_cost") for saving in known)
    saved = per_year("Saves", account.currency) if by_loss else "Incidents avoided a year"
    header = line(
        "What to do first Action, each taken alone",
        either("(and its owner)", ""),
        "Deaths avoided a year" if lives else "",
        saved if saves else "",
        per_year("Costs", account.currency) if costed else "",
    )
    rows = []
    for place, (action, saving) in enumerate(zip(actions, savings, strict=True), 1):
        if saving:
            deaths = _with_bounds(saving, "fatalities") if lives else ""
            main = _main(saving) if saves else ""
            cost = number(saving.get("annual_cost")) if costed else ""
            what = joined(_option(action, account), _OWNER, _effect(action, account), _level(action))
            rows.append(line(str(place), what, deaths, main, cost))
        else:
            rows.append(line(str(place), _reduction(action, account)))
    yield from table(header, rows)


def _saving(action: Document, cascade: Document) -> Document | None:
    """None for a reduction, which names no means."""
    if "halve" in action:
        halvings = {(row["cause"], row["effect"]): row for row in cascade["halvings"]}
        return dict(halvings[action["halve"]["cause"], action["halve"]["effect"]])
    if "halve_barrier_cause" in action:
        whole = cascade["barrier_causes"][action["halve_barrier_cause"]]
        halves = {name: value / 2 if value else value for name, value in whole.items() if name.endswith("_avoided")}
        spans = {name: span for name, span in whole.items() if name.endswith("_bounds")}
        ends = {name: [end / 2 for end in span] if span else span for name, span in spans.items()}
        return halves | ends
    barrier = action.get("add", action.get("restore"))
    return None if barrier is None else dict(cascade["barriers"][barrier])


def _with_bounds(saving: Document, name: str) -> str:
    span = saving.get(f"{name}_avoided_bounds") or (0, 0)
    return f"{number(saving.get(f'{name}_avoided'))} {printed.bounds(span)}".strip()


def _main(saving: Document) -> str:
    name = "incidents" if saving["loss_avoided"] is None else "loss"
    if saving["incidents_avoided"] and not (saving[f"{name}_avoided"] or saving.get("fatalities_avoided")):
        return f"not priced {printed.bounds(saving[f'{name}_avoided_bounds'])}"
    return _with_bounds(saving, name)


def _option(action: Document, account: StoredAccount) -> str:
    names = account.names
    if link := action.get("halve"):
        if link["cause"]:
            return f"Halve the chance that {names[link['cause']]} leads to {names[link['effect']]}"
        return f"Halve how often {names[link['effect']]} starts by itself"
    if "halve_barrier_cause" in action:
        id_ = action["halve_barrier_cause"]
        barriers = printed.count(len(account.cascade["barrier_causes"][id_]["barriers"]), "barrier")
        return f"Halve the chance of {clip(account.stored['tree']['events'][id_]['name'])}, which can fail {barriers}"
    verb = "add" if "add" in action else "restore"
    return f"{verb.title()} {clip(account.cascade['barriers'][action[verb]]['name'])}"


def _effect(action: Document, account: StoredAccount) -> Part:
    if "event" not in action:
        return ""
    name, often = account.names[action["event"]], printed.how_often(action["rate"])
    change = either(
        f"{name} would be expected {often}",
        joined(f"{name} would reach the class", a_class(account), often),
        joined("The class", a_class(account), f"would be expected {often} in all"),
    )
    if action["verdict"] != "intolerable":
        return joined(change, f", and {account.wording.made_tolerable}.")
    still = account.wording.left_intolerable
    further = joined(f"{still}: it needs a further cut,", WORDS, either("fold", "%", "zero", ")"), ".")
    return joined(change, ", and", either(further, f"{still}.", "may still be intolerable."))


def _level(action: Document) -> str:
    """Release 0.2.0 called no action level."""
    if "level_with" not in action:
        return ""
    rival = f"action {action['level_with']}" if action["level_with"] else "a choice that is not listed"
    return f"Level with {rival}: the estimates cannot tell which is better."


def _reduction(action: Document, account: StoredAccount) -> Gap:
    subject: Part
    if "reduce" not in action:
        subject = f"accidents with {deaths_or_more(action['reduce_accidents_with_deaths'])}"
    elif action["reduce"][1:]:
        subject = joined("the class", a_class(account))
    else:
        subject = account.names[action["reduce"][0]]
    factor = action["required_reduction"]
    redesign = "No barrier can be trusted to do that: it calls for another design."
    if factor is None:  # an endless one is null too
        unsure = "Its estimate is under the limit, and its high bound over it."
        how = either(joined(", or estimate it more closely", _OWNER, unsure), joined("to zero", _OWNER, redesign))
        return joined("Cut the rate of", subject, how)
    sil = f", which calls for SIL {action['sil']}" if action["sil"] else ""
    barrier = f"A new barrier must fail at most {printed.share_of_demands(factor)}{sil}."
    means = redesign if factor > 1e5 and not sil else barrier
    return joined("Cut the rate of", subject, printed.fold(factor), _OWNER, means)
