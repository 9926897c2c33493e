"""Splits a circuit into modules: parts that share nothing with the rest, and so can be solved apart."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from reportgen.analysis.decision_diagrams import Diagram
from reportgen.analysis.tree.building import Built, build, build_as_written
from reportgen.analysis.tree.circuit import BasicEvent, Circuit, Gate
from reportgen.analysis.tree.plan import Plan
from reportgen.model.progress import advance

WHOLE = -1  # the outermost module, which holds all the roots


@dataclass(frozen=True)
class Module:
    """Its variables are basic events and smaller modules.

    A module's variable is true when the module differs from what it is with no cause present. So all variables false
    always means that nothing has happened, and cut sets can be put together from those of the parts.
    """

    node: int
    variables: Sequence[int]  # nodes, in the diagram's order
    functions: dict[int, int]  # for each node that is wanted, its root in the diagram
    diagram: Diagram
    plan: Plan  # its outputs are those of `functions`
    leaves: Sequence[int]  # nodes, in the plan's order
    folded: bool  # right only where at most one cause of probability 0 or 1 is given another, so not for cut sets

    def unfolded(self) -> "Module":
        """Raises OverBudget if that does not fit."""
        if not self.folded:
            return self
        return _module(self.node, self.leaves, list(self.functions), self.plan, build(self.plan, {}))


@dataclass(frozen=True)
class Compiled:
    circuit: Circuit
    modules: dict[int, Module]  # inner ones first
    at_rest: Sequence[bool]  # each node's state when no cause is present

    @property
    def size(self) -> int:
        return len(self.circuit.nodes) + sum(len(module.diagram.variable) for module in self.modules.values())


def compile_circuit(
    circuit: Circuit,
    roots: Sequence[int],
    wanted: Collection[int],
    *,
    varied: Collection[int] | None = None,
    for_sampling: bool = False,
) -> Compiled:
    """`roots` may be asked about together. The `wanted` gates only get functions within their own modules.

    `varied` names the basic events that will get other chances. Any other of chance 0 or 1 may then be folded
    away, and only one of those at a time may be given another chance. With None, nothing is folded.
    `for_sampling` keeps the outermost variables in the order on which a seed's sampled figures depend.
    """
    circuit = _with_private_inputs_grouped(circuit, roots)
    order, is_module = _find_modules(circuit, roots)
    at_rest = [False] * len(circuit.nodes)
    for node, gate in circuit.gates(order).items():
        true_inputs = sum(at_rest[given >> 1] ^ (given & 1) for given in gate.inputs)
        at_rest[node] = gate.least <= true_inputs <= gate.most
    heads = [node for node in order if is_module[node] and isinstance(circuit.nodes[node], Gate)]
    certain = {} if varied is None else _certain_states(circuit, order, varied)
    modules = {}
    known: dict[tuple[Plan, tuple[tuple[int, bool], ...]], Built] = {}
    for done, head in enumerate([*heads, WHOLE]):
        advance("Building the decision diagrams", done / (len(heads) + 1))
        outputs = list(dict.fromkeys(roots)) if head == WHOLE else [head]
        leaves, gates = _inside(circuit, outputs, is_module, head)
        outputs = list(dict.fromkeys([*outputs, *(node for node in gates if node in wanted)]))
        plan = _plan(circuit, leaves, gates, outputs, at_rest)
        fixed = {number: certain[node] ^ at_rest[node] for number, node in enumerate(leaves) if node in certain}
        shape = (plan, tuple(fixed.items()))
        if for_sampling and head == WHOLE:
            known[shape] = build_as_written(plan)
        elif shape not in known:  # small modules come in few shapes
            known[shape] = build(plan, fixed)
        modules[head] = _module(head, leaves, outputs, plan, known[shape])
    return Compiled(circuit, modules, at_rest)


def _module(head: int, leaves: Sequence[int], outputs: Sequence[int], plan: Plan, built: Built) -> Module:
    functions = dict(zip(outputs, built.diagram.roots.tolist(), strict=True))
    return Module(head, [leaves[leaf] for leaf in built.order], functions, built.diagram, plan, leaves, built.folded)


def _certain_states(circuit: Circuit, order: Sequence[int], varied: Collection[int]) -> dict[int, bool]:
    """Of the basic events whose chance is 0 or 1, and of the gates that those decide. `order` has inputs first."""
    states: dict[int, bool] = {}
    for node in order:
        item = circuit.nodes[node]
        if isinstance(item, BasicEvent):
            if node not in varied and not (item.true and item.false):
                states[node] = bool(item.true)
            continue
        known = [states[given >> 1] ^ given & 1 for given in item.inputs if given >> 1 in states]
        fewest = sum(known)
        most = len(item.inputs) - known.count(0)
        if item.least <= fewest and most <= item.most:
            states[node] = True
        elif most < item.least or item.most < fewest:
            states[node] = False
    return states


def _visits(circuit: Circuit, roots: Sequence[int], stop: Sequence[bool] = ()) -> Iterator[tuple[int, bool]]:
    """Depth first: each node whenever it is met, and once more, with True, when all beneath it are done."""
    seen = set()
    stack = [(WHOLE, iter(roots))]
    while stack:
        node = next(stack[-1][1], None)
        if node is None:
            finished, _ = stack.pop()
            if finished != WHOLE:
                yield finished, True
            continue
        yield node, False
        if node not in seen:
            seen.add(node)
            stack.append((node, iter(() if stop and stop[node] else circuit.inputs_of(node))))


def _find_modules(circuit: Circuit, roots: Sequence[int]) -> tuple[list[int], list[bool]]:
    """Y. Dutuit and A. Rauzy's test: all that lies beneath a module is met only between entering and leaving it."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    for time, (node, done) in enumerate(_visits(circuit, roots)):
        first.setdefault(node, time)
        last[node] = time
        if done:
            left[node] = time
    is_module = [False] * len(circuit.nodes)
    earliest: dict[int, int] = {}
    latest: dict[int, int] = {}
    for node in left:
        inputs = circuit.inputs_of(node)
        low = min((earliest[given] for given in inputs), default=first[node])
        high = max((latest[given] for given in inputs), default=first[node])
        # A constant is no module: as a variable it would turn up in cut sets.
        is_constant = not inputs and isinstance(circuit.nodes[node], Gate)
        is_module[node] = first[node] <= low and high <= left[node] and not is_constant
        earliest[node] = min(low, first[node])
        latest[node] = max(high, last[node])
    return list(left), is_module


def _with_private_inputs_grouped(circuit: Circuit, roots: Sequence[int]) -> Circuit:
    """Modules that feed just the same gates, all ORs or all ANDs, become one input, and so one variable."""
    order, is_module = _find_modules(circuit, roots)
    uses: dict[int, list[tuple[int, int]]] = {node: [] for node in order}
    gates = circuit.gates(order)
    for node, gate in gates.items():
        for literal in gate.inputs:
            uses[literal >> 1].append((node, literal & 1))
    groups: dict[tuple[tuple[int, int], ...], list[int]] = {}
    for node in sorted(set(order) - set(roots)):
        if is_module[node] and not any(negated for _, negated in uses[node]):
            groups.setdefault(tuple(uses[node]), []).append(2 * node)
    grouped = Circuit(list(circuit.nodes), circuit.ids, circuit.branches)
    for users, literals in groups.items():
        fed = [gates[user] for user, _ in users]
        are_ors = all(gate.is_or for gate in fed)
        are_ands = all(gate.is_and and not gate.is_or for gate in fed)
        if len(literals) == 1 or not fed or not (are_ors or are_ands):
            continue
        if len(fed) == 1 and len(literals) >= len(fed[0].inputs):  # that gate is the group already
            continue
        group = grouped.add(_any_or_all(tuple(literals), are_ors))
        first = literals[0]
        gone = set(literals[1:])
        for user, _ in users:
            inputs = tuple(2 * group if given == first else given for given in gates[user].inputs if given not in gone)
            grouped.nodes[user] = gates[user] = _any_or_all(inputs, are_ors)
    return grouped


def _any_or_all(inputs: tuple[int, ...], is_or: bool) -> Gate:
    return Gate(1 if is_or else len(inputs), len(inputs), inputs)


def _inside(circuit: Circuit, outputs: list[int], is_module: list[bool], head: int) -> tuple[list[int], list[int]]:
    """A module's leaves and its gates, each after its inputs."""
    starts = outputs if head == WHOLE else circuit.inputs_of(head)
    nodes = [node for node, done in _visits(circuit, starts, is_module) if done]
    leaves = [node for node in nodes if is_module[node]]
    gates = [node for node in nodes if not is_module[node]]
    if head != WHOLE:
        gates.append(head)
    return leaves, gates


def _plan(circuit: Circuit, leaves: list[int], gates: list[int], outputs: list[int], at_rest: list[bool]) -> Plan:
    local = {node: 2 * number + at_rest[node] for number, node in enumerate(leaves)}
    local |= {node: 2 * number for number, node in enumerate(gates, len(leaves))}
    wired = (
        gate._replace(inputs=tuple(local[given >> 1] ^ given & 1 for given in gate.inputs))
        for gate in circuit.gates(gates).values()
    )
    return Plan(len(leaves), tuple(wired), tuple(local[node] for node in outputs))
