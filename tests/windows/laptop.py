"""A Windows under Wine, with a drive D:, a network share, and a browser that notes what it is asked to open."""

import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import PureWindowsPath

from windows import wine

SHARE = "\\\\server\\safety\\"
_PROMPT = "Press any key"
_PATIENCE = 240
_BROWSER = r"""REGEDIT4

[HKEY_CLASSES_ROOT\.html]
@="noted"

[HKEY_CLASSES_ROOT\noted\shell\open\command]
@="C:\\windows\\system32\\cmd.exe /c copy /y \"%1\" C:\\opened.html"
"""


class Window:
    """Output goes to a file, since Wine's services would hold a pipe open."""

    def __init__(self, process, log):
        self.process, self.log = process, log
        self.stayed_open = False

    @property
    def text(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    @property
    def is_open(self):
        return self.process.poll() is None

    def wait_until(self, condition):
        deadline = time.monotonic() + _PATIENCE
        while True:
            was_open = self.is_open
            if condition():
                return
            assert was_open, self.text
            assert time.monotonic() < deadline, self.text
            time.sleep(0.1)

    def finish(self):
        """Presses a key if the window waits for one."""
        self.wait_until(lambda: not self.is_open or _PROMPT in self.text)
        if _PROMPT in self.text:
            time.sleep(1.5)
            self.stayed_open = self.is_open
        self.process.communicate(b"\n", timeout=_PATIENCE)
        self.status = self.process.returncode
        return self


class Laptop:
    def __init__(self, folder):
        self.folder = folder
        self.drive_c = folder / "prefix" / "drive_c"
        self.opened = self.drive_c / "opened.html"
        self._windows = 0
        (folder / "browser.reg").write_text(_BROWSER, encoding="ascii")
        assert self.run("regedit", "/s", r"Z:\scratch\browser.reg").status == 0
        # Every Windows has fonts, but Wine's folder for them is empty.
        shutil.copy(wine.DEBIAN / "usr/share/fonts/truetype/dejavu/DejaVuSans.ttf", self.drive_c / "windows" / "Fonts")
        devices = folder / "prefix" / "dosdevices"
        (devices / "unc" / "server").mkdir(parents=True)
        for name, link in (("d", "d:"), ("share", "unc/server/safety")):
            (folder / name).mkdir()
            (devices / link).symlink_to(f"/scratch/{name}")
        self.mend_library_search(folder)

    def mend_library_search(self, current_folder):
        r"""Given \\server\… by AddDllDirectory, Wine 10 looks in the relative path UNC\server\…, and misses numpy's."""
        (current_folder / "UNC").symlink_to("/scratch/prefix/dosdevices/unc")

    def path(self, name):
        """Where a Windows path lies on this machine."""
        anchor, *parts = PureWindowsPath(name).parts
        return self.folder.joinpath({"D:\\": "d", SHARE: "share"}[anchor], *parts)

    @contextmanager
    def start(self, *words):
        """It starts in another folder than the program's, and is closed on leaving."""
        self._windows += 1
        log = self.folder / f"window-{self._windows}.txt"
        script = 'wine "$@"; status=$?; wineserver -w; exit $status'  # waits for all that it started
        command = wine.command(self.folder, "sh", "-c", script, "sh", *map(str, words))
        with log.open("wb") as file:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file, stderr=file)
        with process:
            try:
                yield Window(process, log)
            finally:
                process.kill()

    def run(self, *words):
        with self.start(*words) as window:
            return window.finish()
