"""How quickly the presence of eggs changes with distance."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from depm_geo._arguments import check_number
from depm_geo._html import Summary
from depm_geo._messages import in_python, named
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.estimate import format_number
from depm_geo.spatial._sites import Sites, cell_sites

FEWEST_SITES = 10

# Only short lags bear on the error of a cell, and a fixed number of them keeps the work linear.
_NEIGHBOURS = 12
_LAG_CLASSES = 16
_NUGGETS = np.linspace(0, 1, 41)
_RANGES_IN_LAGS = np.geomspace(0.1, 1000, 240)
_STATE_ONE = in_python(
    "State an assumption, as in Variogram(share=0.5, patch_km=60).",
    otherwise="State how patchy you expect the eggs to be.",
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Variogram(Summary):
    """How patchy the eggs are: an exponential variogram of presence.

    State one as an assumption, or fit one to a past survey with `presence_variogram`.

    Parameters
    ----------
    share
        The share of the water that has eggs.
    patch_km
        The mean length of a straight run through a patch.
    nugget
        The share of the variance that has no spatial pattern, as when tows miss eggs.

    Examples
    --------
    >>> Variogram(share=0.5, patch_km=60).semivariance([0, 30, 3000]).round(3).tolist()
    [0.0, 0.158, 0.25]
    """

    share: float = 0.5
    patch_km: float = 60.0
    nugget: float = 0.0

    def __post_init__(self) -> None:
        check_number("share", self.share, above=0, most=1)
        if self.share == 1:
            raise DepmError(
                named("share"), "must be less than 1: eggs that are everywhere have no patches."
            )
        check_number("patch_km", self.patch_km, above=0)
        check_number("nugget", self.nugget, least=0, most=1)

    @property
    def sill(self) -> float:
        """The variance of presence."""
        return self.share * (1 - self.share)

    @property
    def range_km(self) -> float:
        """The distance over which the correlation of presence falls by a factor of e."""
        return self.patch_km * (1 - self.share)

    def semivariance(self, distance_km: ArrayLike) -> Floats:
        """Half the chance that just one of two points this far apart has eggs."""
        distance = np.asarray(distance_km, dtype=float)
        correlation = (1 - self.nugget) * np.exp(-distance / self.range_km)
        return np.where(distance == 0, 0.0, self.sill * (1 - correlation))

    def _title(self) -> str:
        return "Variogram of presence"

    def _header(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("Share of the water with eggs", f"{self.share:.1%}"),
            ("Patch size", f"{format_number(self.patch_km)} km"),
            ("Nugget, as a share of the sill", f"{self.nugget:.0%}"),
        ]


def presence_variogram(cells: gpd.GeoDataFrame) -> Variogram:
    """Fit a variogram to the presence of eggs in a survey.

    Parameters
    ----------
    cells
        From `tessellate`, with at least 10 positions, some with eggs and some without.

    Returns
    -------
    Variogram
        For `expected_area_error`, to compare designs for the next survey.
    """
    if (variogram := fit_variogram(cell_sites(cells))) is None:
        raise DepmError(
            f"A variogram needs at least {FEWEST_SITES} positions, some with eggs and some "
            "without.",
            _STATE_ONE,
        )
    return variogram


def as_variogram(variogram: object) -> Variogram:
    """Refuse anything but a variogram."""
    if not isinstance(variogram, Variogram):
        raise DepmError(
            named("variogram"),
            f"cannot be a {type(variogram).__name__}.",
            _STATE_ONE,
            in_python("Or fit one with presence_variogram(cells)."),
        )
    return variogram


def fit_variogram(sites: Sites) -> Variogram | None:
    """The variogram that best explains which near neighbours disagree, if there can be one."""
    share = sites.share
    if len(sites.xy) < FEWEST_SITES or not 0 < share < 1:
        return None
    lag, pairs, unlike = _lag_classes(sites)
    ranges = _RANGES_IN_LAGS * np.average(lag, weights=pairs)
    correlation = (1 - _NUGGETS[:, None, None]) * np.exp(-lag / ranges[:, None])
    chance = np.maximum(2 * share * (1 - share) * (1 - correlation), 1e-300)
    # Nearer pairs say more about what happens within a cell.
    weight = 1 / (lag + 0.5 * np.average(lag, weights=pairs)) ** 2
    likelihood = (weight * (unlike * np.log(chance) + (pairs - unlike) * np.log1p(-chance))).sum(-1)
    nugget, scale = np.unravel_index(np.argmax(likelihood), likelihood.shape)
    return Variogram(
        share=share, patch_km=float(ranges[scale] / (1 - share)), nugget=float(_NUGGETS[nugget])
    )


def _lag_classes(sites: Sites) -> Floats:
    """For each class of distance: its mean, the number of pairs, and the number that disagree."""
    count = min(_NEIGHBOURS + 1, len(sites.xy))
    distance, other = (a[:, 1:] for a in KDTree(sites.xy).query(sites.xy, count))
    here, there = sites.presence[:, None], sites.presence[other]
    unlike = here * (1 - there) + there * (1 - here)
    step = 3 * np.median(distance) / _LAG_CLASSES
    classes = np.minimum(distance / step, _LAG_CLASSES).astype(int).ravel()
    pairs = np.bincount(classes)
    used = pairs > 0
    lag = np.bincount(classes, distance.ravel())[used] / pairs[used]
    return np.array([lag, pairs[used], np.bincount(classes, unlike.ravel())[used]])
