"""The `gridhedge` command. Nothing heavy is imported until a command runs, so that `--help` is quick."""

from .app import main

__all__ = ["main"]
