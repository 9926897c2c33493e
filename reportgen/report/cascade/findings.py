"""A cascade's events and chains, in words."""

from collections.abc import Mapping

from markupsafe import Markup

from reportgen.analysis.cascade.occurrences import LARGE_MODEL, most_root_causes
from reportgen.analysis.cascade.results import Chain
from reportgen.report import figures
from reportgen.report.words import sentence


def details_left_out(events: int) -> str:
    """Blank for a site that is listed in full."""
    if events <= LARGE_MODEL:
        return ""
    most = most_root_causes(events)
    beyond = f", any beyond an event's {most:,} largest" if most < events else ""
    return (
        f"With more than {LARGE_MODEL} events, lists leave out root causes behind under a millionth of an event"
        f"{beyond}, steps and shares of a step or a strength under 1%, and the chains of all but the main root causes."
    )


def chain_in_words(chain: Chain, names: Mapping[str, str]) -> Markup:
    """A triggers B, which triggers C."""
    steps = [sentence("triggers {name}", name=names[id_]) for id_ in chain.events[1:]]
    if len(steps) > 6:
        steps[4:] = [sentence("leads by {n} more links to {name}", n=len(steps) - 4, name=names[chain.events[-1]])]
    return sentence(
        "{cause} {steps}. Each time that it starts, the chance of this whole chain is {chance}.",
        cause=names[chain.events[0]],
        steps=Markup(", which ").join(steps),
        chance=figures.rough_odds(chain.probability),
    )
