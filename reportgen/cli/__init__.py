"""The command line: arguments, messages and exit statuses, and nothing else."""

from reportgen.cli.commands import main

__all__ = ["main"]
