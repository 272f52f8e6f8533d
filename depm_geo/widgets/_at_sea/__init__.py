"""The at-sea mode."""

from depm_geo.widgets._at_sea._app import AtSea, at_sea

__all__ = ["AtSea", "at_sea"]
