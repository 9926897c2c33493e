"""What a network brings to the site's account: its outcomes have no harm, so none is counted."""

from reportgen.analysis.account.contribution import Contribution
from reportgen.analysis.account.results import Uncounted
from reportgen.model.site import Model


def network_contribution(model: Model) -> Contribution:
    if not model.network:
        return Contribution()
    return Contribution(uncounted=[Uncounted("network", node.id, node.label) for node in model.network.outcomes])
