"""Standard output and error, set up so that no character is lost."""

import io
import sys


def keep_characters() -> None:
    """Windows gives a file or a pipe a legacy code page, which cannot spell every path.

    So these get the encoding of file names, which on Windows is UTF-8. Under pythonw there are no streams.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else sys.getfilesystemencoding()
            stream.reconfigure(encoding=encoding, errors="backslashreplace")  # a character must not end the run
