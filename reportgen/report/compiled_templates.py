"""Keeps our compiled templates beside Python's compiled modules: compiling takes far longer than filling."""

import hashlib
import importlib.util
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from reportgen.report.theme import OURS

_HERE = Path(__file__).parent
# Jinja works out a filter on a constant as it compiles, so the filters and its own options are part of the result.
_COMPILED_IN = ("templating.py", "figures.py", "filters.py", "words.py")


class CompiledTemplates(jinja2.BytecodeCache):
    """It follows Python's own rules for `__pycache__`. A file that cannot be read or written is done without."""

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        """Blank for a user's own template, which is never kept."""
        is_theirs = filename is not None and Path(filename) != OURS / name
        return "" if is_theirs else name.replace("/", "-").replace(".", "-")

    def get_source_checksum(self, source: str) -> str:
        return hashlib.sha256(_compiler() + source.encode()).hexdigest()

    def load_bytecode(self, bucket: Bucket) -> None:
        if not bucket.key:
            return
        with suppress(OSError):
            stored = _file_of(bucket).read_bytes()
            digest, code = stored[:32], stored[32:]
            if digest == hashlib.sha256(code).digest():  # another process may be half way through writing it
                bucket.bytecode_from_string(code)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if sys.dont_write_bytecode or not bucket.key:
            return
        file, code = _file_of(bucket), bucket.bytecode_to_string()
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(hashlib.sha256(code).digest() + code)


def _file_of(bucket: Bucket) -> Path:
    return Path(importlib.util.cache_from_source(_HERE / f"template-{bucket.key}.py")).with_suffix(".jinja")


@cache
def _compiler() -> bytes:
    """A digest of all that decides a template's code, beside its text."""
    digest = hashlib.sha256(jinja2.__version__.encode())
    for name in _COMPILED_IN:
        digest.update((_HERE / name).read_bytes())
    return digest.digest()
