import numpy as np
import pytest
import shapely

from depm_geo.spatial import Variogram
from depm_geo.spatial._area_error import _moments, estimation_variance
from tests.spatial.grids import lattice


def lattice_variance(dx, dy, variogram):
    """The exact variance per km² of an endless grid: the spectrum, summed over its aliases."""
    m, r = np.arange(-300, 301), variogram.range_km
    k2 = (2 * np.pi * m[:, None] / dx) ** 2 + (2 * np.pi * m / dy) ** 2
    spectrum = variogram.sill * 2 * np.pi * r**2 / (1 + r**2 * k2) ** 1.5
    return spectrum[k2 > 0].sum()


@pytest.mark.parametrize("patch_km", [20, 60, 600])
@pytest.mark.parametrize(("dx", "dy", "degrees"), [(10, 10, 0), (9, 28, 35), (9, 46, 110)])
def test_a_regular_grid_has_the_variance_that_theory_gives(dx, dy, degrees, patch_km):
    xy = lattice(50, 12, dx, dy, degrees)
    corners = lattice(2, 2, dx, dy, degrees)[[0, 1, 3, 2]]
    variogram = Variogram(share=0.5, patch_km=patch_km)
    area = np.full(len(xy), float(dx * dy))
    variance = estimation_variance(xy, area, shapely.polygons(xy[:, None] + corners), variogram)
    assert variance / area.sum() == pytest.approx(lattice_variance(dx, dy, variogram), rel=0.06)


@pytest.mark.parametrize(("offset", "expected"), [(0, 0.7652 - 0.5214), (0.5, 1.5304 - 0.5214)])
def test_a_lone_square_has_the_textbook_extension_variance(offset, expected):
    # Mean distances in a unit square: 0.3826 from its centre, 0.7652 from a corner, 0.5214 within.
    centres = lattice(10, 10, 100, 100)
    squares = shapely.box(*(centres - 0.5).T, *(centres + 0.5).T)
    linear = Variogram(share=0.5, patch_km=2e4)
    slope = linear.sill / linear.range_km
    variance = estimation_variance(centres + offset, np.ones(100), squares, linear)
    assert variance / 100 / slope == pytest.approx(expected, rel=0.01)


def test_a_pure_nugget_is_binomial():
    xy, area = lattice(3, 1, 10, 10), np.array([100.0, 100.0, 50.0])
    variogram = Variogram(share=0.2, nugget=1)
    variance = estimation_variance(xy, area, np.full(3, None), variogram)
    assert variance == pytest.approx(0.16 * 22_500)


def test_moments_take_in_every_part_and_leave_out_holes():
    holed = shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 3, 3))
    both = shapely.MultiPolygon([holed, shapely.box(10, 0, 11, 1, ccw=False)])
    area, x, _, xx, _, xy = _moments(np.zeros((2, 2)), np.array([shapely.Polygon(), both]), None)
    assert area == pytest.approx([0, 13])
    assert x[1] == pytest.approx(12 * 2 + 10.5)
    assert xx[1] == pytest.approx(4 * 64 / 3 - 2 * 26 / 3 + 331 / 3)
    assert xy[1] == pytest.approx(64 - 16 + 10.5 * 0.5)
