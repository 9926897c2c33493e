"""The kinds of model that a report can speak of, in the order in which it does."""

from reportgen.analysis.results import Results
from reportgen.report.cascade.offer import cascade_offer
from reportgen.report.network.offer import network_offer
from reportgen.report.offer import Offer
from reportgen.report.tree.offer import tree_offer

KINDS = {"cascade": cascade_offer, "tree": tree_offer, "network": network_offer}


def offers_of(results: Results) -> list[Offer]:
    """One for each model that the site has."""
    offers = (offer_of(results) for offer_of in KINDS.values())
    return [offer for offer in offers if offer]
