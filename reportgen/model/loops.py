"""Puts things after those they depend on, and names any loop that makes this impossible."""

from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from reportgen.model.problems import Place, Problems, quote

_MOST_LOOPS = 10
_MOST_STEPS_NAMED = 12


def inputs_first(inputs: Mapping[str, Iterable[str]]) -> list[str]:
    return list(TopologicalSorter(inputs).static_order())


def refuse_loops(inputs: Mapping[str, Iterable[str]], place: Callable[[str], Place], problems: Problems) -> None:
    remaining = dict(inputs)
    for _ in range(_MOST_LOOPS):
        try:
            TopologicalSorter(remaining).prepare()
        except CycleError as error:
            loop: list[str] = error.args[1]
            steps = [f"{quote(id_)} ({place(id_)})" for id_ in loop[:-1]]
            if len(steps) > _MOST_STEPS_NAMED:
                steps[_MOST_STEPS_NAMED:] = ["…"]
            named = " → ".join([*steps, quote(loop[0])])
            problems.refuse(
                "loop", place(loop[0]), f"These feed one another in a loop: {named}.", "Remove one of them."
            )
            remaining[loop[0]] = ()
        else:
            return
