"""The page, in its order."""

import datetime
from collections.abc import Iterator

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import clip, day
from reportgen.archive.verification.second_release.account import StoredAccount
from reportgen.archive.verification.second_release.actions import action_lines
from reportgen.archive.verification.second_release.network import network_findings, network_tables
from reportgen.archive.verification.second_release.patterns import line
from reportgen.archive.verification.second_release.sentences import finding_lines, verdict_lines
from reportgen.archive.verification.second_release.top_tables import table_lines
from reportgen.archive.verification.second_release.tree import tree_findings, tree_tables


def second_lines(stored: Document, date: datetime.date) -> Iterator[TextLine]:
    account = StoredAccount(stored)
    tree, network = stored.get("tree"), stored.get("network")
    yield from _heading(stored, date)
    yield from verdict_lines(account)
    yield from action_lines(account)
    yield from finding_lines(account)
    is_uncounted = any(item["model"] == "tree" for item in account.site["not_counted"])
    tells_of_tree = bool(tree) and (is_uncounted or not account.cascade)
    if tree and tells_of_tree:
        yield from tree_findings(tree, account.settings)
    if network:
        yield from network_findings(network, has_room=not (account.risks or tells_of_tree))
    if account.risks:
        yield from table_lines(account)
    else:
        yield from tree_tables(tree) if tree else network_tables(stored["network"])


def _heading(stored: Document, date: datetime.date) -> Iterator[TextLine]:
    source, settings = stored["source"], stored["source"]["settings"]
    if what_if := [*source["overrides"].items(), *source["given"].items()][:6]:
        yield line("What if:", "; ".join(f"{clip(name, 40)} = {clip(value, 40)}" for name, value in what_if))
    yield line(clip(stored["summary"]["title"], 140))
    by = f"· Prepared by {clip(settings['prepared_by'])}" if settings["prepared_by"] else ""
    yield line(clip(settings["site"] or "", 160), day(date), by)
