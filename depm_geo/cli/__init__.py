"""The `depm-geo` command."""

from depm_geo.cli._commands import main

__all__ = ["main"]
