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
    changed = [(old, new) for names in (ids, *states.values()) for old, new in names.items() if old != new]
    if changed:
        old, new = changed[0]
        found = f"Names that the format forbids were changed, as {quote(old)} to {quote(new)}."
        problems.warn("renamed", WHOLE_FILE, found)
    lines = ["network reportgen {", "}"]
    for node in network.nodes:
        own = states[node.id]
        lines += [f"variable {ids[node.id]} {{", f"  type discrete [ {len(own)} ] {{ {', '.join(own.values())} }};"]
        if node.label != ids[node.id]:
            lines.append(f"  property label = {_encoded(node.label)};")
        if node.adverse:
            lines.append(f"  property adverse = {' '.join(_encoded(own[state]) for state in node.adverse)};")
        lines.append("}")
    for node in network.nodes:
        parents = f" | {', '.join(ids[id_] for id_ in node.parents)}" if node.parents else ""
        lines.append(f"probability ( {ids[node.id]}{parents} ) {{")
        for given in network.combinations(node):
            row = [network.tables[node.id][given][state].probability for state in node.states]
            total = math.fsum(row)
            if abs(total - 1) <= 1e-6:  # rescaling would only spoil the last digits
                total = 1
            start = f"({', '.join(states[id_][state] for id_, state in given)})" if given else "table"
            lines.append(f"  {start} {', '.join(repr(chance / total) for chance in row)};")
        lines.append("}")
    return "\n".join([*lines, ""]).encode()


def _encoded(text: str) -> str:
    """As in a URL, so that no reader takes a label for the format's own words."""
    return _KEYWORD.sub(lambda word: f"%{ord(word[0][0]):02X}{word[0][1:]}", percent_encoded(text, safe=""))


def _legal(names: Iterable[str], illegal: str) -> dict[str, str]:
    wishes = {}
    for name in names:
        wishes[name] = f"{name}_" if _KEYWORD.fullmatch(name) else re.sub(illegal, "_", name)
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
    for node in network.nodes:
        if not node.kind:
            continue
        chain = _chain(node, network)
        if len(chain) > 1:
            found = f"The noisy-or node {quote(node.label)} was written as a chain of {len(chain)}."
            problems.warn("renamed", node.place("kind"), found)
        nodes += chain
        entries += _chain_entries(chain, node, network)
    return Network(tuple(nodes), tuple(entries))


def _chain(node: Node, network: Network) -> list[Node]:
    """Each part has some of the node's parents, and the part before it. The last is the node itself."""
    *earlier, last = _groups(node, network)
    chain = []
    before: tuple[str, ...] = ()
    for number, group in enumerate(earlier, 1):
        id_ = f"{node.id}-part-{number}"
        while id_ in network.by_id:
            id_ += "_"
        chain.append(Node(id_, node.states, parents=(*group, *before)))
        before = (id_,)
    return [*chain, Node(node.id, node.states, node.name, (*last, *before), adverse=node.adverse)]


def _chain_entries(chain: list[Node], node: Node, network: Network) -> Iterator[TableEntry]:
    """The first part has the leak. Each later one is caused for certain if the one before it is."""
    caused = network.caused_state(node)
    chances = network.cause_chances(node)
    for part in chain[:-1]:
        chances[((part.id, caused),)] = 1.0
    with_parts = Network((*network.nodes, *chain), ())
    for part in chain:
        for given in with_parts.combinations(part):
            acting = [chances.get((pair,), 0.0) for pair in given]
            if part is chain[0]:
                acting.append(chances[()])
            log_spared = math.fsum(math.log1p(-chance) if chance < 1 else -math.inf for chance in acting)
            for state in node.states:
                chance = -math.expm1(log_spared) + 0.0 if state == caused else math.exp(log_spared)  # never -0.0
                yield TableEntry(part.id, given, state, chance)


def _groups(node: Node, network: Network) -> Iterator[list[str]]:
    group = list[str]()
    rows = 1
    for parent in node.parents:
        if group and rows * len(network.by_id[parent].states) > _MOST_EXPANDED:
            yield group
            group = []
            rows = 2
        group.append(parent)
        rows *= len(network.by_id[parent].states)
    yield group
