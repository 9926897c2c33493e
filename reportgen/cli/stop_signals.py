"""Stopping a command that never ends by itself: by Ctrl+C, SIGTERM or Ctrl+Break."""

from __future__ import annotations

import signal
import sys


class StopSignals:
    """Ends its `with` block at once, since every write is whole or nothing.

    A signal raises KeyboardInterrupt wherever the program is. Python drops that in a finalizer, and a library may
    catch it or turn it into another error. So the signal is remembered too, and a loop must look at `received`.
    """

    def __init__(self) -> None:
        self.received = False

    def __enter__(self) -> StopSignals:
        sys.unraisablehook = _pass_over_interrupts
        signal.signal(signal.SIGINT, self._interrupt)
        signal.signal(signal.SIGTERM, self._interrupt)
        if sys.platform == "win32":
            signal.signal(signal.SIGBREAK, self._interrupt)
        return self

    def __exit__(self, *_: object) -> bool:
        return self.received

    def _interrupt(self, *_: object) -> None:
        self.received = True
        raise KeyboardInterrupt


def _pass_over_interrupts(dropped: sys.UnraisableHookArgs) -> None:
    if dropped.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(dropped)
