"""Coastlines, boundaries, cells and spawning area."""

from depm_geo.spatial._coastline import coastline, shelf

__all__ = ["coastline", "shelf"]
