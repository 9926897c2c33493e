"""What became of a workbook that no longer gives a folder its reports."""

from contextlib import suppress
from pathlib import Path

from reportgen.archive.inputs import find_workbooks, read_source
from reportgen.archive.origins import Origin
from reportgen.archive.places import is_there, short_name
from reportgen.archive.site_folders import SiteFolder
from reportgen.model.problems import ReportgenError


def departure_of(site_folder: SiteFolder, origins: dict[SiteFolder, Origin]) -> str:
    """A sentence for the index; blank if the workbook is still there, or was never recorded."""
    origin = origins.get(site_folder)
    if not origin:
        return ""
    name = short_name(origin.path)
    others = {other: own for other, own in origins.items() if other != site_folder and is_there(own.path)}
    if is_there(origin.path):
        later = [other for other, own in others.items() if own.path == origin.path and own.modified > origin.modified]
        if not later:
            return ""
        newest = max(later, key=lambda other: others[other].modified)
        return f"The Report ID of {name} has changed, and its reports now go under “{newest.path.name}”."
    for other, own in others.items():
        if own.sha256 == origin.sha256:
            return f"{name} was renamed to {short_name(own.path)}, whose reports go under “{other.path.name}”."
    if twin := _same_bytes_beside(origin):
        return f"{name} was renamed to {short_name(twin)}."
    return f"{name} is gone: it was removed, moved or renamed."


def _same_bytes_beside(origin: Origin) -> Path | None:
    with suppress(ReportgenError, OSError):
        for path in find_workbooks([origin.path.parent]):
            if read_source(path).sha256 == origin.sha256:
                return path
    return None
