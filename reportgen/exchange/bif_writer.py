"""Writes a network in the Interchange Format (BIF), at full precision."""

import math
import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote as percent_encoded

from reportgen.model.network import Network, Node, TableEntry
from reportgen.model.problems import WHOLE_FILE, Problems, quote

_MOST_EXPANDED = 1024  # rows of a noisy-OR node's table
_KEYWORD = re.compile("network|variable|probability|property|table|default")


def write_bif(network: Network, problems: Problems) -> bytes:
    network = _without_noisy_or(network, problems)
    ids = _legal(network.by_id, r"[^A-Za-z0-9_.-]+")
    states = {node.id: _legal(node.states, r"[^A-Za-z0-9_.<>=+/-]+|//+") for node in network.nodes}
    if changed := next(
        ((old, new) for names in (ids, *states.values()) for old, new in names.items() if old != new), None
    ):
        problems.warn(
            "renamed",
            WHOLE_FILE,
            f"Names that the format forbids were changed, as {quote(changed[0])} to {quote(changed[1])}.",
        )
    lines = ["network reportgen {", "}"]
    for node in network.nodes:
        own = states[node.id]
        lines += [f"variable {ids[node.id]} {{", f"  type discrete [ {len(own)} ] {{ {', '.join(own.values())} }};"]
        said = {"label": [node.label] * (node.label != ids[node.id]), "adverse": [own[state] for state in node.adverse]}
        lines += [f"  property {name} = {' '.join(map(_encoded, words))};" for name, words in said.items() if words] + [
            "}"
        ]
    for node in network.nodes:
        parents = f" | {', '.join(ids[id_] for id_ in node.parents)}" if node.parents else ""
        lines.append(f"probability ( {ids[node.id]}{parents} ) {{")
        for given in network.combinations(node):
            row = [network.tables[node.id][given][state].probability for state in node.states]
            total = total if abs((total := math.fsum(row)) - 1) > 1e-6 else 1
            start = f"({', '.join(states[id_][state] for id_, state in given)})" if given else "table"
            lines.append(f"  {start} {', '.join(repr(chance / total) for chance in row)};")
        lines.append("}")
    return "\n".join([*lines, ""]).encode()


def _encoded(text: str) -> str:
    """As in a URL, so that no reader takes a label for the format's own words."""
    return _KEYWORD.sub(lambda word: f"%{ord(word[0][0]):02X}{word[0][1:]}", percent_encoded(text, safe=""))


def _legal(names: Iterable[str], illegal: str) -> dict[str, str]:
    wishes = {name: re.sub(illegal, "_", name) + "_" * bool(_KEYWORD.fullmatch(name)) for name in names}
    taken = {name for name, wish in wishes.items() if name == wish}
    for name, wish in wishes.items():
        if name != wish:
            while wishes[name] in taken:
                wishes[name] += "_"
            taken.add(wishes[name])
    return wishes


def _without_noisy_or(network: Network, problems: Problems) -> Network:
    """The format has only full tables. A noisy-OR node too large for one becomes a chain of smaller ones."""
    nodes = [node for node in network.nodes if not node.kind]
    entries = [entry for entry in network.entries if not network.by_id[entry.node].kind]
    for node in (node for node in network.nodes if node.kind):
        chances, caused, before = network.cause_chances(node), network.caused_state(node), ""
        groups = list(_groups(node, network))
        if len(groups) > 1:
            problems.warn(
                "renamed",
                node.place("kind"),
                f"The noisy-or node {quote(node.label)} was written as a chain of {len(groups)}.",
            )
        for number, group in enumerate(groups, 1):
            link = node.id if number == len(groups) else f"{node.id}-part-{number}"
            while link != node.id and link in network.by_id:
                link += "_"
            own = {"name": node.name, "adverse": node.adverse} if link == node.id else {}
            nodes.append(Node(link, node.states, parents=(*group, *[before] * bool(before)), **own))  # type: ignore[arg-type]
            for given in Network((*network.nodes, *nodes), ()).combinations(nodes[-1]):
                acting = [chances.get((pair,), float(pair == (before, caused))) for pair in given] + [chances[()]] * (
                    not before
                )
                log_spared = math.fsum(math.log1p(-chance) if chance < 1 else -math.inf for chance in acting)
                entries += (
                    TableEntry(link, given, s, -math.expm1(log_spared) + 0.0 if s == caused else math.exp(log_spared))
                    for s in node.states
                )
            before = link
    return Network(tuple(nodes), tuple(entries))


def _groups(node: Node, network: Network) -> Iterator[list[str]]:
    group, rows = list[str](), 1
    for parent in node.parents:
        if group and rows * len(network.by_id[parent].states) > _MOST_EXPANDED:
            yield group
            group, rows = [], 2
        group.append(parent)
        rows *= len(network.by_id[parent].states)
    yield group
