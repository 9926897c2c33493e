"""Splits a circuit into modules: parts that share nothing with the rest, and so can be solved apart."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from reportgen.analysis.diagrams import Diagram
from reportgen.analysis.tree.building import Plan, build
from reportgen.analysis.tree.circuit import Circuit, Gate
from reportgen.model.progress import advance

WHOLE = -1  # the outermost module, which holds all the roots


@dataclass(frozen=True)
class Module:
    """Its variables are coins and smaller modules.

    A module's variable is true when the module differs from what it is with no cause present. So all variables false
    always means that nothing has happened, and cut sets can be put together from those of the parts.
    """

    node: int
    variables: Sequence[int]  # nodes, in the diagram's order
    functions: dict[int, int]  # for each node that is wanted, its root in the diagram
    diagram: Diagram


@dataclass(frozen=True)
class Compiled:
    circuit: Circuit
    modules: dict[int, Module]  # inner ones first
    at_rest: Sequence[bool]  # each node's state when no cause is present

    @property
    def size(self) -> int:
        return len(self.circuit.nodes) + sum(len(module.diagram.variable) for module in self.modules.values())


def compile_circuit(circuit: Circuit, roots: Sequence[int], wanted: Collection[int]) -> Compiled:
    """`roots` may be asked about together. The `wanted` gates only get functions within their own modules."""
    circuit = _with_private_inputs_grouped(circuit, roots)
    order, is_module = _find_modules(circuit, roots)
    at_rest = [False] * len(circuit.nodes)
    for node in order:
        if isinstance(gate := circuit.nodes[node], Gate):
            at_rest[node] = gate.least <= sum(at_rest[given >> 1] ^ given & 1 for given in gate.inputs) <= gate.most
    heads = [node for node in order if is_module[node] and isinstance(circuit.nodes[node], Gate)]
    modules, known = {}, dict[Plan, tuple[list[int], Diagram]]()
    for done, head in enumerate([*heads, WHOLE]):
        advance("Building the decision diagrams", done / (len(heads) + 1))
        outputs = list(dict.fromkeys(roots)) if head == WHOLE else [head]
        leaves, gates = _inside(circuit, outputs, is_module, head)
        outputs = list(dict.fromkeys([*outputs, *(node for node in gates if node in wanted)]))
        plan = _plan(circuit, leaves, gates, outputs, at_rest)
        if plan not in known:  # small modules come in few shapes
            known[plan] = build(plan)
        leaf_order, diagram = known[plan]
        functions = dict(zip(outputs, diagram.roots.tolist(), strict=True))
        modules[head] = Module(head, [leaves[leaf] for leaf in leaf_order], functions, diagram)
    return Compiled(circuit, modules, at_rest)


def _visits(circuit: Circuit, roots: Sequence[int], stop: Sequence[bool] = ()) -> Iterator[tuple[int, bool]]:
    """Depth first: each node whenever it is met, and once more, with True, when all beneath it are done."""
    seen, stack = set(), [(WHOLE, iter(roots))]
    while stack:
        node = next(stack[-1][1], None)
        if node is None:
            if (finished := stack.pop()[0]) != WHOLE:
                yield finished, True
            continue
        yield node, False
        if node not in seen:
            seen.add(node)
            stack.append((node, iter(() if stop and stop[node] else circuit.inputs_of(node))))


def _find_modules(circuit: Circuit, roots: Sequence[int]) -> tuple[list[int], list[bool]]:
    """Y. Dutuit and A. Rauzy's test: all that lies beneath a module is met only between entering and leaving it."""
    first, last, left = dict[int, int](), dict[int, int](), dict[int, int]()
    for time, (node, done) in enumerate(_visits(circuit, roots)):
        first.setdefault(node, time)
        last[node] = time
        if done:
            left[node] = time
    is_module, earliest, latest = [False] * len(circuit.nodes), dict[int, int](), dict[int, int]()
    for node in left:
        inputs = circuit.inputs_of(node)
        low = min((earliest[given] for given in inputs), default=first[node])
        high = max((latest[given] for given in inputs), default=first[node])
        # A constant is no module: as a variable it would turn up in cut sets.
        is_module[node] = (
            first[node] <= low and high <= left[node] and (bool(inputs) or not isinstance(circuit.nodes[node], Gate))
        )
        earliest[node], latest[node] = min(low, first[node]), max(high, last[node])
    return list(left), is_module


def _with_private_inputs_grouped(circuit: Circuit, roots: Sequence[int]) -> Circuit:
    """Modules that feed just the same gates, all ORs or all ANDs, become one input, and so one variable."""
    order, is_module = _find_modules(circuit, roots)
    uses: dict[int, list[tuple[int, int]]] = {node: [] for node in order}
    gates = {node: gate for node in order if isinstance(gate := circuit.nodes[node], Gate)}
    for node, gate in gates.items():
        for literal in gate.inputs:
            uses[literal >> 1].append((node, literal & 1))
    groups: dict[tuple[tuple[int, int], ...], list[int]] = {}
    for node in sorted(set(order) - set(roots)):
        if is_module[node] and not any(negated for _, negated in uses[node]):
            groups.setdefault(tuple(uses[node]), []).append(2 * node)
    grouped = Circuit(list(circuit.nodes), circuit.ids, circuit.branches)
    for users, literals in groups.items():
        kinds = Counter("or" if gates[user].is_or else "and" if gates[user].is_and else "" for user, _ in users)
        if (
            len(literals) > 1
            and len(kinds) == 1
            and "" not in kinds
            and (len(users) > 1 or len(literals) < len(gates[users[0][0]].inputs))
        ):
            group = grouped.add(Gate(1 if "or" in kinds else len(literals), len(literals), tuple(literals)))
            gone = set(literals)
            for user, _ in users:
                inputs = tuple(
                    2 * group if given == literals[0] else given
                    for given in gates[user].inputs
                    if given == literals[0] or given not in gone
                )
                grouped.nodes[user] = gates[user] = Gate(1 if "or" in kinds else len(inputs), len(inputs), inputs)
    return grouped


def _inside(circuit: Circuit, outputs: list[int], is_module: list[bool], head: int) -> tuple[list[int], list[int]]:
    """A module's leaves and its gates, each after its inputs."""
    starts = outputs if head == WHOLE else circuit.inputs_of(head)
    nodes = [node for node, done in _visits(circuit, starts, is_module) if done]
    return [node for node in nodes if is_module[node]], [node for node in nodes if not is_module[node]] + [head] * (
        head != WHOLE
    )


def _plan(circuit: Circuit, leaves: list[int], gates: list[int], outputs: list[int], at_rest: list[bool]) -> Plan:
    local = {node: 2 * number + at_rest[node] for number, node in enumerate(leaves)}
    local |= {node: 2 * number for number, node in enumerate(gates, len(leaves))}
    wired = (
        gate._replace(inputs=tuple(local[given >> 1] ^ given & 1 for given in gate.inputs))
        for node in gates
        if isinstance(gate := circuit.nodes[node], Gate)
    )
    return Plan(len(leaves), tuple(wired), tuple(local[node] for node in outputs))
