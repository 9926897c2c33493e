"""Finds the templates: ours, and those of `--templates DIR` in front of them."""

import base64
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from reportgen.model.problems import UsageError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the templates inside the package; in a checkout they stand beside it.
OURS = next(folder for folder in (_PACKAGE / "templates", _PACKAGE.parent / "templates") if folder.is_dir())
_LOGO_TYPES = {".svg": "image/svg+xml", ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg"}
LOGO_NAMES = tuple(f"logo{suffix}" for suffix in _LOGO_TYPES)
TEMPLATE_TYPES = (".html", ".css")
STYLESHEETS = ("report.css", "screen.css", "custom.css")  # in the order in which they apply


@dataclass(frozen=True)
class Theme:
    folder: Path | None = None  # the user's

    def __post_init__(self) -> None:
        if self.folder and not self.folder.is_dir():
            raise UsageError(f"There is no templates folder {self.folder}.")

    def _own_files(self) -> list[Path]:
        files = self.folder.rglob("*") if self.folder else ()
        return sorted(
            file for file in files if file.suffix.lower() in (*TEMPLATE_TYPES, *_LOGO_TYPES) and file.is_file()
        )

    @property
    def fingerprint(self) -> str:
        """Blank for our templates alone."""
        digests = [f"{file.name} {hashlib.sha256(file.read_bytes()).hexdigest()}" for file in self._own_files()]
        return hashlib.sha256("\n".join(sorted(digests)).encode()).hexdigest() if digests else ""

    @property
    def logo(self) -> str:
        """As a data URL, or blank."""
        for file in self._own_files():
            if file.name.lower() in LOGO_NAMES:
                kind = _LOGO_TYPES[file.suffix.lower()]
                return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode('ascii')}"
        return ""


def palette(css: str) -> dict[str, str]:
    """The stylesheet's colours, for the diagrams: WeasyPrint does not let a page's CSS reach into SVG."""
    return dict(re.findall(r"--([a-z-]+)\s*:\s*(#[0-9a-fA-F]{3,8}|[a-z]+|rgb\([0-9, ]+\))\s*[;}]", css))
