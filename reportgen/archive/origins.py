"""Which file each folder's reports come from. It is kept beside them, since a report itself holds no path."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from reportgen.archive.files import locked
from reportgen.archive.folders import stored_reports
from reportgen.archive.inputs import InputFile
from reportgen.archive.places import Whereabouts, whereabouts_of
from reportgen.archive.site_folders import SiteFolder, site_folders

_RECORD = "origin.json"


@dataclass(frozen=True)
class Origin:
    """The workbook that was last reported on, as it then was."""

    path: Path  # in full
    own_id: str  # its Report ID; blank if it has none
    sha256: str
    modified: float


def origin_of(site_folder: SiteFolder) -> Origin | None:
    """None if only release 0.1.0 or the Python interface has filed reports there."""
    try:
        held = json.loads((site_folder.work_folder / _RECORD).read_bytes())
        path = Whereabouts(**held["where"]).path(site_folder.path.parent)
        origin = Origin(path, str(held["own_id"]), str(held["sha256"]), float(held["modified"]))
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return origin if stored_reports(site_folder.path) else None


def all_origins(out: Path) -> dict[SiteFolder, Origin]:
    found = {site_folder: origin_of(site_folder) for site_folder in site_folders(out)}
    return {site_folder: origin for site_folder, origin in found.items() if origin}


def record_origin(site_folder: SiteFolder, given: InputFile, own_id: str) -> None:
    where = asdict(whereabouts_of(given.path, site_folder.path.parent))
    held = {"where": where, "own_id": own_id, "sha256": given.source.sha256, "modified": given.modified}
    with locked(site_folder.work_folder, site_folder.path) as work:
        work.replace_file(site_folder.work_folder / _RECORD, json.dumps(held).encode())
