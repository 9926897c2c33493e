"""Generated sites: events round a ring, linked mostly to neighbours, with rates and links over several decades."""

import datetime
from pathlib import Path
from random import Random

import numpy as np
import openpyxl

from reportgen.workbook.writing.template import template

EVENTS, LINKS, INCIDENTS = 5_000, 50_000, 100_000  # the most that a workbook may hold
_LOGGED_EVENTS, _LOG_START, _LOG_DAYS = 200, datetime.date(2016, 1, 1), 3653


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


def write_largest_site(path: Path) -> Path:
    """Each event can trigger the next ten, so every event is an ancestor of every other."""
    chance = Random(1)
    workbook = openpyxl.Workbook(write_only=True)
    events, links = workbook.create_sheet("Events"), workbook.create_sheet("Links")
    events.append(["ID", "Process", "Event", "Rate per year", "Loss"])
    links.append(["Cause", "Effect", "Probability"])
    for n in range(EVENTS):
        events.append(
            [f"E{n}", f"Area {n // 10}", f"Event {n}", chance.randint(1, 999) / 1e4, chance.randint(1, 10**6)]
        )
        for step in range(1, LINKS // EVENTS + 1):
            links.append([f"E{n}", f"E{(n + step) % EVENTS}", chance.randint(1, 99) / 1e3])
    workbook.save(path)
    return path


def write_longest_log(path: Path) -> Path:
    """Ten years of incidents, drawn as the site's own cascades. Each event can trigger the next two."""
    chance, size = Random(1), _LOGGED_EVENTS
    links = [{(n + step) % size: chance.randint(1, 30) / 100 for step in (1, 2)} for n in range(size)]
    weights = [chance.randint(1, 100) for _ in range(size)]
    rows: list[list[object]] = []
    cascades = 0
    while len(rows) < INCIDENTS:
        day = _LOG_START + datetime.timedelta(chance.randrange(_LOG_DAYS))
        rows += ([day, effect, cause] for effect, cause in _cascade(links, weights, chance).items())
        cascades += 1
    rate_per_weight = cascades / sum(weights) / (_LOG_DAYS / 365.25)
    sheets: dict[str, list[list[object]]] = {
        "Settings": [
            ["Setting", "Value"],
            ["Log start", _LOG_START],
            ["Log end", _LOG_START + datetime.timedelta(_LOG_DAYS - 1)],
        ],
        "Events": [["ID", "Process", "Event", "Rate per year", "Loss"]],
        "Links": [["Cause", "Effect", "Probability"]],
        "Incidents": [["Date", "Event", "Caused by"], *rows[:INCIDENTS]],
    }
    for n, weight in enumerate(weights):
        rate = round(weight * rate_per_weight, 2)
        sheets["Events"].append([f"E{n}", f"Area {n // 10}", f"Event {n}", rate, chance.randint(1, 10**4)])
        sheets["Links"] += ([f"E{n}", f"E{effect}", probability] for effect, probability in links[n].items())
    workbook = openpyxl.Workbook(write_only=True)
    for name, content in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in content:
            sheet.append(row)
    workbook.save(path)
    return path


def _cascade(links: list[dict[int, float]], weights: list[int], chance: Random) -> dict[str, str | None]:
    """Each event of one cascade, in order, with the event that triggered it."""
    reached = chance.choices(range(len(links)), weights)
    causes: dict[str, str | None] = {f"E{reached[0]}": None}
    for cause in reached:
        for effect, probability in links[cause].items():
            if effect not in reached and chance.random() < probability:
                reached.append(effect)
                causes[f"E{effect}"] = f"E{cause}"
    return causes
