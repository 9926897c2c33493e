"""Writing so that a kill or a full disk leaves either the whole of something, or nothing."""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from reportgen.model.problems import MachineError, UsageError


def _write_through(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def create_file(target: Path, content: bytes) -> None:
    """Never overwrites."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.touch(exist_ok=False)
    except FileExistsError:
        raise UsageError(f"{target} already exists, and is never overwritten. Choose another name.") from None
    try:
        _write_through(target, content)
    except OSError:
        target.unlink(missing_ok=True)
        raise


def write_secret(target: Path, text: str) -> None:
    """For its owner's eyes only."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.touch(mode=0o600)
    target.chmod(0o600)
    _write_through(target, text.encode())


@dataclass(frozen=True)
class Desk:
    """A locked folder in which things are finished before they are moved into place."""

    path: Path

    def write_folder(self, target: Path, files: Mapping[str, bytes]) -> None:
        staging = self.path / "unfinished"
        shutil.rmtree(staging, ignore_errors=True)  # what a killed run left
        try:
            staging.mkdir()
            for name, content in files.items():
                _write_through(staging / name, content)
            target.parent.mkdir(parents=True, exist_ok=True)
            staging.rename(target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def replace_file(self, target: Path, content: bytes) -> None:
        if target.is_file() and target.read_bytes() == content:
            return
        staging = self.path / ".unfinished.tmp"
        try:
            _write_through(staging, content)
            target.parent.mkdir(parents=True, exist_ok=True)
            staging.replace(target)
        finally:
            staging.unlink(missing_ok=True)


@contextlib.contextmanager
def locked(desk: Path, target: Path) -> Iterator[Desk]:
    """Keeps other runs from `desk` while `target` is written. A lock ends with its process, however that ends."""
    from filelock import FileLock

    try:
        desk.mkdir(parents=True, exist_ok=True)
        with FileLock(desk / ".lock"):
            yield Desk(desk)
    except OSError as error:
        raise MachineError(f"Cannot write to {target}: {error.strerror or error}.") from error
