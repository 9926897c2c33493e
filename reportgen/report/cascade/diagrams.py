"""The cascade, sketched."""

from collections.abc import Mapping

from reportgen.analysis.cascade.results import CascadeResults
from reportgen.model.cascade import Cascade
from reportgen.report import figures
from reportgen.report.diagram import Arrow, Box, Sketch

_MOST_LABELLED_LINKS = 16


def cascade_sketches(cascade: Cascade, results: CascadeResults, names: Mapping[str, str]) -> list[Sketch]:
    links = [link for link in cascade.links if link.probability]
    if not links:
        return []
    top = {ranked.id for ranked in results.root_causes if ranked.top}
    boxes = [
        Box(
            event.id,
            names[event.id],
            f"{figures.number(results.events[event.id].rate)} a year",
            "top" if event.id in top else "primary" if event.rate else "",
            event.process,
        )
        for event in cascade.events
    ]
    labelled = len(links) <= _MOST_LABELLED_LINKS
    arrows = [
        Arrow(link.cause, link.effect, 0.4 + 2.4 * link.probability, figures.entered(link.probability) * labelled)
        for link in links
    ]
    return [Sketch("The events, grouped by process, and the links between them", boxes, arrows)]
