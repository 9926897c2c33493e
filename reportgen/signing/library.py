"""Loads pyHanko, which is an optional extra."""

import importlib
import logging
import warnings

HOW_TO_INSTALL = 'In the project\'s folder: pip install ".[sign]"'


def load_pyhanko() -> bool:
    """Whether it is installed."""
    for name in ("pyhanko", "pyhanko_certvalidator"):  # they log a traceback for each certificate that is not trusted
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):  # of old algorithms that it imports, and a user can do nothing
            importlib.import_module("pyhanko.sign.validation")
    except ImportError:
        return False
    return True
