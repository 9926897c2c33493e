"""The page, in its order."""

import datetime
from collections.abc import Iterator

from reportgen.analysis.account.earlier import Document
from reportgen.archive.verification.later_releases.account import StoredAccount
from reportgen.archive.verification.later_releases.actions import action_lines
from reportgen.archive.verification.later_releases.network import network_findings, network_tables
from reportgen.archive.verification.later_releases.patterns import line
from reportgen.archive.verification.later_releases.sentences import finding_lines, verdict_lines
from reportgen.archive.verification.later_releases.top_tables import table_lines
from reportgen.archive.verification.later_releases.tree import tree_findings, tree_tables
from reportgen.archive.verification.page_one_text import TextLine
from reportgen.archive.verification.printed import clip, day

_MOST_WHAT_IFS = 6


def later_lines(stored: Document, date: datetime.date) -> Iterator[TextLine]:
    account = StoredAccount(stored)
    tree, network = stored.get("tree"), stored.get("network")
    yield from _what_if(account)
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


def _what_if(account: StoredAccount) -> Iterator[TextLine]:
    source = account.stored["source"]
    pairs = [*source["overrides"].items(), *source["given"].items()]
    shown = [f"{clip(name, 40)} = {clip(value, 40)}" for name, value in pairs[:_MOST_WHAT_IFS]]
    if len(pairs) > _MOST_WHAT_IFS and account.wording.counts_other_what_ifs:
        shown.append(f"and {len(pairs) - _MOST_WHAT_IFS} more")
    if shown:
        yield line("What if:", "; ".join(shown))


def _heading(stored: Document, date: datetime.date) -> Iterator[TextLine]:
    settings = stored["source"]["settings"]
    yield line(clip(stored["summary"]["title"], 140))
    by = f"· Prepared by {clip(settings['prepared_by'])}" if settings["prepared_by"] else ""
    yield line(clip(settings["site"] or "", 160), day(date), by)
