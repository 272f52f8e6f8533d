"""The error of spawning area that comes of not knowing where, between stations, the eggs end."""

import math

import geopandas as gpd

from depm_geo.estimate import Z_95, Estimate
from depm_geo.spatial._extension import estimation_variance
from depm_geo.spatial._sites import cell_sites, cell_values
from depm_geo.spatial._variogram import fit_variogram


def area_estimate(cells: gpd.GeoDataFrame) -> Estimate:
    """The summed area of the positive cells, with its error."""
    area, positive = cell_values(cells)
    value, surveyed = math.fsum(area[positive]), math.fsum(area)
    if surveyed == 0:
        return Estimate(0.0, 0.0, unit="km²")
    sites = cell_sites(cells)
    if (variogram := fit_variogram(sites)) is None:
        # With no pattern to lean on, the tows count as independent.
        return _score_interval(value, surveyed, surveyed**2 / (sites.area_km2 @ sites.area_km2))
    variance = estimation_variance(
        sites.xy, sites.area_km2, sites.polygons, variogram, sites.projection
    )
    return _score_interval(value, surveyed, variogram.sill * surveyed**2 / variance)


def _score_interval(value: float, surveyed: float, tows: float) -> Estimate:
    """Wilson's interval for a survey worth this many independent tows.

    It is close to ± 1.96 standard errors, but stays between 0 and the surveyed area, and keeps
    its width when no tow, or every tow, has eggs.
    """
    share, pull = value / surveyed, Z_95**2 / tows
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low = min(max(surveyed * (centre - half), 0.0), value)
    high = max(min(surveyed * (centre + half), surveyed), value)
    se = surveyed * math.sqrt(share * (1 - share) / tows) or (high - low) / (2 * Z_95)
    return Estimate(value, se, low, high, unit="km²")
