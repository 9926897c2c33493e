"""Knows which files in a folder have stopped changing. It polls, since shares and synced folders lose file events."""

from dataclasses import dataclass
from pathlib import Path

from reportgen.archive.inputs import InputFile, find_workbooks, read_input
from reportgen.model.problems import ReportgenError

_REREAD_SECONDS = 60  # a share can keep a changed file's size and times, so its content is read now and then anyway
_TELL_UNREADABLE_SECONDS = 60  # Windows keeps others out of a file while it copies


@dataclass
class _File:
    stamp: object = None
    content: InputFile | str = ""  # or why it cannot be read
    since: float = 0.0  # when the content last changed
    read_at: float = 0.0
    settled: InputFile | None = None  # kept while the file is saved again, or an older rival would take its place
    told: bool = False


class DropFolder:
    def __init__(self, folder: Path, settle_seconds: float) -> None:
        self._folder, self._settle = folder, settle_seconds
        self._files: dict[Path, _File] = {}

    def look(self, now: float) -> tuple[list[InputFile], list[tuple[Path, str]]]:
        """The settled workbooks; and, once each, those that have long been unreadable, with the reason."""
        if not self._folder.is_dir():
            raise FileNotFoundError(2, "The folder is not there", str(self._folder))
        present = find_workbooks([self._folder])
        unreadable = []
        for path in dict.fromkeys([*present, *self._files]):
            file = self._files.setdefault(path, _File())
            self._read(path, file, now)
            if now - file.since < self._settle:
                continue
            if isinstance(file.content, InputFile):
                file.settled = file.content
            elif path not in present:
                del self._files[path]
            elif now - file.since >= _TELL_UNREADABLE_SECONDS and not file.told:
                unreadable.append((path, file.content))
                file.told = True
        return [file.settled for file in self._files.values() if file.settled], unreadable

    def still_for(self, given: InputFile, now: float) -> float:
        """The seconds for which a file has held this content; 0 if it no longer does."""
        file = self._files.get(given.path)
        if file and isinstance(file.content, InputFile) and file.content.source == given.source:
            return now - file.since
        return 0

    def _read(self, path: Path, file: _File, now: float) -> None:
        try:
            status = path.stat()
            stamp: object = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
        except OSError:
            stamp = None
        if stamp == file.stamp and file.content is file.settled and now - file.read_at < _REREAD_SECONDS:
            return
        content: InputFile | str
        try:
            content = read_input(path)
        except ReportgenError as error:
            content = str(error)
        if content != file.content:
            file.content, file.since, file.told = content, now, False
        file.stamp, file.read_at = stamp, now
