"""What could be done about the risks in the site's account, and what each thing is worth."""

from dataclasses import replace
from typing import TYPE_CHECKING

from reportgen.analysis.account.results import Account
from reportgen.analysis.decisions.actions import best_actions, site_actions
from reportgen.analysis.decisions.layers import layer_sheets
from reportgen.analysis.decisions.level import with_levels
from reportgen.analysis.decisions.results import Decisions
from reportgen.analysis.decisions.worst_class import worst_class
from reportgen.analysis.tree.results import TreeResults
from reportgen.model.problems import Problems
from reportgen.model.site import Model

if TYPE_CHECKING:
    from reportgen.analysis.cascade.protected import ProtectedCascade


def decide(
    model: Model, account: Account, cascade: "ProtectedCascade | None", tree: TreeResults | None, problems: Problems
) -> Decisions:
    """Under the published method, the decisions still rest on the exact figures."""
    decisions = Decisions()
    if cascade:
        from reportgen.analysis.decisions.appraisal import appraise

        decisions = appraise(model, cascade, account, problems)
    actions = best_actions(decisions, account)
    return replace(
        decisions,
        actions=actions,
        site_actions=with_levels(site_actions(actions, account), decisions, account),
        layers=layer_sheets(model, account, cascade, tree, problems),
        worst_class=worst_class(account, model.settings.top_causes),
        worst_class_of_events=worst_class(account, model.settings.top_causes, of_events=True),
    )
