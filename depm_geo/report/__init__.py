"""What a user sends on: the HTML report, GIS layers, tables and NetCDF."""

from depm_geo.report._export import export
from depm_geo.report._page import write_report

__all__ = ["export", "write_report"]
