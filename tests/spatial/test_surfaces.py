import numpy as np
import pytest
import shapely
import xarray as xr

import depm_geo as dg
from depm_geo.simulation import patchy_stock
from depm_geo.spatial import coastline, grid_surfaces, presence_chance
from tests.spatial.grids import MID_OCEAN, lattice, shape_at, survey_at

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

XY = lattice(16, 8, 10, 25, 20)


def measured(centre=MID_OCEAN):
    survey = survey_at(XY, centre, eggs=np.where(XY[:, 0] > 0, 4.0, 0.0))
    return survey.assign(
        temperature_c=survey.geometry.y + 55,
        chlorophyll_mg_m3=0.3,
        zooplankton=2.0,
        salinity=35.0,
        depth_m=70.0,
        volume_m3=10.0,
    )


def pixel_km2(surface):
    degrees = float(surface.lon.diff("lon")[0] * surface.lat.diff("lat")[0])
    return degrees * 111.2**2 * np.cos(np.radians(surface.lat))


@pytest.mark.parametrize("centre", [MID_OCEAN, (180, -35), (-179.9, -35)])
def test_grids_the_usual_columns_over_the_surveyed_water(centre):
    grid = grid_surfaces(measured(centre), resolution_km=3, units={"zooplankton": "mL/m³"})
    assert {name: surface.units for name, surface in grid.items()} == {
        "temperature_c": "°C",
        "chlorophyll_mg_m3": "mg/m³",
        "zooplankton": "mL/m³",
        "egg_density": "eggs/m²",
    }
    assert (grid.lon.units, grid.lat.units) == ("degrees_east", "degrees_north")
    assert float(grid.lon.mean()) == pytest.approx(centre[0] % 360, abs=0.05)
    assert (grid.lon.diff("lon") > 0).all()
    error = abs(grid.temperature_c - (grid.lat + 55))
    assert error.median() < 0.005
    assert error.max() < 0.15
    assert (grid.temperature_c.notnull() * pixel_km2(grid)).sum() == pytest.approx(32_000, rel=0.02)
    # Half of the water has 4 × 70 / 10 eggs/m².
    assert (grid.egg_density.min(), grid.egg_density.max()) == (0, 28)
    assert grid.egg_density.mean() == pytest.approx(14, rel=0.03)


def test_land_is_masked():
    survey = survey_at(lattice(10, 6, 20, 18), (137.2, -35.9)).assign(salinity=35.0)
    land = coastline((135, -37, 139, -35))
    survey = survey[~survey.within(land)]
    surface = grid_surfaces(survey, "salinity", resolution_km=3).salinity
    assert surface.units == "unknown"
    assert np.isnan(surface.sel(lon=137.2, lat=-35.8, method="nearest"))  # Kangaroo Island
    assert surface.sel(lon=137.0, lat=-36.25, method="nearest") == pytest.approx(35)


def test_one_blank_is_bridged_but_an_unmeasured_stretch_is_not():
    survey = measured()
    survey.loc[70, "salinity"] = np.nan
    survey.loc[XY[:, 0] > 0, "temperature_c"] = np.nan
    grid = grid_surfaces(survey, ["salinity", "temperature_c", "depth_m"], resolution_km=4)
    assert grid.salinity.count() == grid.depth_m.count()
    assert grid.temperature_c.sel(lon=slice(90.4, None)).count() == 0
    west = grid.sel(lon=slice(None, 89.9))
    assert west.temperature_c.count() == west.depth_m.count()


def test_repeat_tows_are_averaged_and_underway_samples_have_no_density():
    survey = survey_at(np.vstack([XY, XY]), eggs=np.repeat([6.0, 1.0], len(XY))).assign(
        salinity=np.repeat([34.0, 36.0], len(XY)),
        sampler=np.repeat(["net", "underway"], len(XY)),
        count_unit="eggs/m2",
    )
    grid = grid_surfaces(survey, ["salinity", "egg_density"], resolution_km=10)
    assert (grid.salinity.mean(), grid.egg_density.mean()) == pytest.approx((35, 6))


def test_survives_netcdf_and_still_says_that_it_is_simulated(tmp_path):
    grid = grid_surfaces(measured().assign(simulated=True), resolution_km=10)
    grid.to_netcdf(tmp_path / "grid.nc", engine="scipy")
    saved = xr.load_dataset(tmp_path / "grid.nc")
    xr.testing.assert_identical(saved, grid)
    assert saved.simulated == saved.egg_density.simulated == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "oxygen"}, "no column 'oxygen'.*salinity"),
        ({"columns": "station"}, "station is not a finite number"),
        ({"columns": "geometry"}, "not a column of numbers"),
        ({"columns": "blank"}, "blank at every station"),
        ({"columns": []}, "Name the columns"),
        ({"resolution_km": 0.001}, "resolution_km.* at least"),
        ({"units": {"oxygen": "mL/L"}}, "units names oxygen"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dg.DepmError, match=message):
        grid_surfaces(measured().assign(blank=np.nan), **options)


def test_the_chance_of_eggs_is_borne_out_by_simulated_truths():
    region = shape_at(shapely.box(-90, -135, 90, 135))
    cells = dg.tessellate(survey_at(lattice(20, 10, 9, 27)), region, None)
    chances, truths = [], []
    for seed in range(6):
        stock = patchy_stock(region, share=0.4, patch_km=50, seed=seed)
        towed = cells.assign(positive=stock.present(cells.lon, cells.lat))
        chance = presence_chance(towed, resolution_km=4).to_series().dropna()
        chances.append(chance.to_numpy())
        truths.append(stock.present(*map(chance.index.get_level_values, ("lon", "lat"))))
    chance, truth = np.concatenate(chances), np.concatenate(truths)
    assert 0 <= chance.min() <= chance.max() <= 1
    assert chance.mean() == pytest.approx(truth.mean(), abs=0.02)
    assert truth[chance < 0.1].mean() < 0.1
    assert truth[abs(chance - 0.5) < 0.1].mean() == pytest.approx(0.5, abs=0.1)
    assert truth[chance > 0.9].mean() > 0.9


def test_the_chance_of_eggs_when_tows_agree_or_are_too_few():
    cells = dg.tessellate(survey_at(XY, eggs=0.0), land=None)
    assert presence_chance(cells, resolution_km=10).max() == pytest.approx(1 / 130)
    with pytest.raises(dg.DepmError, match="at least 10 positions"):
        presence_chance(cells[:3])
