"""Generated sites: events round a ring, linked mostly to neighbours, with rates and links over several decades."""

from pathlib import Path

import numpy as np

from reportgen.workbook.writing.template import template


def write_site(path: Path, events: int, seed: int = 1, reach: float = 3.5) -> Path:
    random = np.random.default_rng(seed)
    links: dict[tuple[int, int], float] = {}
    while len(links) < 2.2 * events:
        cause, offset = int(random.integers(events)), round(random.laplace(0, reach))
        if 0 < abs(offset) < 16:
            links[cause, (cause + offset) % events] = float(f"{10 ** random.uniform(-3, -0.15):.2g}")
    rates = 10 ** random.uniform(-4, 0, events) * (random.random(events) < 0.6)
    content = {
        "Events": [
            {"ID": f"E{n}", "Process": f"Area {n // 10}", "Event": f"Event {n}", "Rate per year": float(f"{rate:.2g}")}
            for n, rate in enumerate(rates)
        ],
        "Links": [{"Cause": f"E{a}", "Effect": f"E{b}", "Probability": chance} for (a, b), chance in links.items()],
    }
    path.write_bytes(template((), content))
    return path
