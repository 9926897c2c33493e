"""What a network offers the report."""

from reportgen.analysis.results import Results
from reportgen.report.network.findings import network_findings
from reportgen.report.network.sheets import network_sheets
from reportgen.report.network.view import network_view
from reportgen.report.offer import Chapter, Offer

_CHAPTER = Chapter("network", "Network", "The chance of each outcome, and the causes behind what was observed")
_MOST_FINDINGS = 4


def network_offer(results: Results) -> Offer | None:
    network, found = results.model.network, results.network
    if not (network and found):
        return None
    is_alone = not (results.cascade or results.tree)
    return Offer(
        name="network",
        view=lambda _: network_view(network, found, is_alone),
        findings=lambda come_first: network_findings(network, found)[: _MOST_FINDINGS if come_first else 1],
        templates={
            "summary": "network/summary.html",
            "terms": "network/terms.html",
            "method": "network/method.html",
            "assumptions": "network/assumptions.html",
            "inputs": "network/inputs.html",
        },
        chapter=_CHAPTER,
        sheets=lambda: network_sheets(network, found),
        is_counted=False,
    )
