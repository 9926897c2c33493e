"""Progress bars, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bars() -> Iterator[Callable[[int, str, float], None]]:
    """Gives a listener that keeps a bar for each number. Blank work removes the bar."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn

    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn())
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    bars: dict[int, TaskID] = {}
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:

        def listen(number: int, work: str, done: float) -> None:
            if work:
                if number not in bars:
                    bars[number] = progress.add_task(work, total=1)
                progress.update(bars[number], description=work, completed=done)
            elif number in bars:
                progress.remove_task(bars.pop(number))

        yield listen
