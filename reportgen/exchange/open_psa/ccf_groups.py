"""Common-cause groups. A member is the OR of the causes that fail it: by itself, and with each set of the others."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations

from reportgen.exchange.open_psa import syntax
from reportgen.exchange.open_psa.definitions import Definition, members_of
from reportgen.exchange.open_psa.expressions import Expressions
from reportgen.exchange.open_psa.tree_rows import Rows
from reportgen.exchange.open_psa.values import Value
from reportgen.exchange.xml_elements import Element
from reportgen.model.problems import Refusal, quote
from reportgen.model.tree import Input

_MOST_CAUSES = 5000

# Each model gives, from its factors by level and the group's size n, the share of a member's whole probability Q that
# goes to one particular set of k members, as pairs (k, share), starting with k = 1.
_Factors = dict[int, float]
_Shares = list[tuple[int, float]]


def _beta(factors: _Factors, n: int) -> _Shares:
    (beta,) = factors.values()
    return [(1, 1 - beta), (n, beta)]


def _mgl(factors: _Factors, n: int) -> _Shares:
    """ρ₂ ⋯ ρₖ (1 − ρₖ₊₁) / C(n − 1, k − 1)"""
    shares = []
    reached = 1.0
    for k in range(1, max(factors) + 1):
        reached *= factors.get(k, 1)
        shares.append((k, reached * (1 - factors.get(k + 1, 0)) / math.comb(n - 1, k - 1)))
    return shares


def _alpha(factors: _Factors, n: int) -> _Shares:
    """k αₖ / (C(n − 1, k − 1) Σ i αᵢ), which is for tests that are not staggered."""
    total = math.fsum(k * alpha for k, alpha in factors.items())
    return [(k, k * alpha / total / math.comb(n - 1, k - 1)) for k, alpha in factors.items()]


def _phi(factors: _Factors, n: int) -> _Shares:
    return list(factors.items())


# By name: the level of its first factor, and its shares.
_MODELS: dict[str, tuple[int, Callable[[_Factors, int], _Shares]]] = {
    "beta-factor": (2, _beta),
    "MGL": (2, _mgl),
    "alpha-factor": (1, _alpha),
    "phi-factor": (1, _phi),
}


def add_group(group: Definition, expressions: Expressions, rows: Rows, keep_rates: bool) -> None:
    """With `keep_rates`, a share of an exponential law is an INHIBIT gate over the whole Failure rate.

    That has the same probability at every mission time, which a share of the rate would not.
    """
    element = group.element
    distribution, given = _parts(element)
    members = list(members_of(group))
    whole = expressions.probability(syntax.only(distribution, "expression"), group.scope)
    factors = [expressions.probability(syntax.only(factor, "expression"), group.scope) for factor in given]
    own_share, common_shares = _shares(group, given, factors, len(members))
    if any(factor.varies_with_time for factor in factors):
        whole = replace(whole, varies_with_time=True, failure_rate=None)
    if any(factor.is_uncertain for factor in factors):
        rows.without_spread.append(members[0].id)

    def cause(base: str, where: Element, name: str, share: float) -> Input:
        id_ = rows.fresh(base)
        if not keep_rates or whole.failure_rate is None:
            return rows.cause(id_, where, name, _share_of(whole, share))
        at_whole_rate = rows.cause(rows.fresh(id_), where, name, whole)
        return rows.add(
            id_, where, name=f"{name}, its share", gate="INHIBIT", inputs=(at_whole_rate,), probability=share
        )

    label = syntax.label_of(element) or group.id
    shared: dict[Definition, list[Input]] = {member: [] for member in members}
    for k, share in common_shares:
        for together in combinations(members, k):
            which = "" if k == len(members) else f" of {', '.join(member.name for member in together)}"
            common = cause(group.id, element, f"{label}: common cause{which}", share)
            for member in together:
                shared[member].append(common)
    for member in members:
        alone = cause(member.id, member.element, f"{member.id}: by itself", own_share)
        rows.add(member.id, member.element, gate="OR", inputs=(alone, *shared[member]))


def _shares(group: Definition, given: list[Element], factors: list[Value], size: int) -> tuple[float, _Shares]:
    """The share that is a member's own, and those of the common causes."""
    element = group.element
    model = syntax.attribute(element, "model")
    if model not in _MODELS:
        raise syntax.unsupported(element, f"The common-cause model {quote(model)}")
    by_level = dict(sorted(zip(_levels(element, given, size), (factor.number for factor in factors), strict=True)))
    _check_sum(element, by_level)
    (_, own), *common = _MODELS[model][1](by_level, size)
    if model != "beta-factor":
        common = [(k, share) for k, share in common if share]
    if sum(math.comb(size, k) for k, _ in common) > _MOST_CAUSES:
        found = f"The group {quote(group.id)} would need more than {_MOST_CAUSES:,} common causes."
        raise Refusal("too-large", found, "Split it, or give it fewer factors.", element.place)
    return own, common


def _share_of(whole: Value, share: float) -> Value:
    return replace(whole, number=share * whole.number, failure_rate=None)


def _parts(group: Element) -> tuple[Element, list[Element]]:
    """Its distribution and its factors."""
    parts = {part.tag.replace("factors", "factor"): part for part in syntax.content(group)}
    for tag, part in parts.items():
        if tag not in ("members", "distribution", "factor"):
            raise syntax.unsupported(part)
    if len(parts) != 3 or len(syntax.content(group)) != 3 or not parts["members"].children:
        raise syntax.malformed(group, "members, a distribution and a factor")
    factors = syntax.content(parts["factor"]) if parts["factor"].tag == "factors" else [parts["factor"]]
    if not factors or any(factor.tag != "factor" for factor in factors):
        raise syntax.malformed(parts["factor"], "one <factor> or more, and nothing else")
    return parts["distribution"], factors


def _levels(group: Element, factors: list[Element], size: int) -> list[int]:
    """A factor with no level follows the one before it."""
    model = syntax.attribute(group, "model")
    if model == "beta-factor":
        if len(factors) != 1:
            raise syntax.malformed(group, "exactly one factor")
        return [size]
    first = _MODELS[model][0]
    levels: list[int] = []
    for factor in factors:
        following = levels[-1] + 1 if levels else first
        levels.append(syntax.count(factor, "level") if "level" in factor.attributes else following)
    if sorted(levels) != list(range(first, first + len(levels))) or max(levels) > size:
        raise syntax.malformed(group, f"one factor for each level from {first} up, and none past its {size} members")
    return levels


def _check_sum(group: Element, factors: _Factors) -> None:
    model = syntax.attribute(group, "model")
    total = math.fsum(factors.values())
    if (model == "phi-factor" and abs(total - 1) > 1e-4) or (model == "alpha-factor" and not total):
        raise Refusal("wrong-sum", f"The group's factors sum to {total:.6g}.", "Make them sum to 1.", group.place)
