import warnings

import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.errors import collect_warnings


@pytest.fixture(scope="session")
def _tows():
    rng = np.random.default_rng(5)
    n = 24
    present = np.arange(n) % 4 > 0
    return pd.DataFrame(
        {
            "station": [f"{i + 1:03}" for i in range(n)],
            "lon": 132.125 + 0.25 * (np.arange(n) // 6),
            "lat": -33.25 - 0.125 * (np.arange(n) % 6),
            "time": pd.Timestamp("2019-03-10 04:30") + pd.to_timedelta(np.arange(n) * 5, "h"),
            "depth_m": rng.integers(40, 90, n).astype(float),
            "volume_m3": rng.uniform(8, 20, n).round(2),
            "temperature_c": rng.uniform(18.2, 21.8, n).round(1),
            **{f"stage_{s}": 4 * rng.poisson(3 - s / 5, n) * present for s in range(1, 11)},
        }
    )


@pytest.fixture
def tows(_tows):
    """A small simulated survey of the Great Australian Bight, as a clean table."""
    return _tows.copy()


@pytest.fixture
def stages():
    return [f"stage_{s}" for s in range(1, 11)]


@pytest.fixture
def save(tmp_path):
    def save(content, name="tows.csv", encoding="utf-8", **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n", **options)
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture(scope="session")
def read():
    """Read a survey, and keep the text of our warnings in `said`. Any other warning fails."""

    def read(source, **options):
        with collect_warnings() as caught, warnings.catch_warnings(action="error"):
            survey = dg.read_survey(source, **options)
        read.said = "\n".join(map(str, caught))
        return survey

    return read


@pytest.fixture(scope="session")
def refusal(read):
    def refusal(source, **options):
        with pytest.raises(dg.DepmError) as error:
            read(source, **options)
        return str(error.value)

    return refusal


@pytest.fixture(scope="session")
def biomass():
    def biomass(survey, **options):
        options = {"adults": "southern_sardine", "resamples": 0, "land": None} | options
        with collect_warnings():
            return dg.assess(survey, **options).biomass_t.value

    return biomass


@pytest.fixture(scope="session")
def same(_tows, read, biomass):
    """Assert that a source reads to the clean table's positions, and to its biomass."""
    import geopandas as gpd

    points = gpd.points_from_xy(_tows.lon, _tows.lat, crs=4326)
    expected = biomass(gpd.GeoDataFrame(_tows, geometry=points))
    assert expected > 0

    def same(source, **options):
        survey = read(source, **options)
        np.testing.assert_allclose(survey.geometry.x, _tows.lon, atol=1e-7)
        np.testing.assert_allclose(survey.geometry.y, _tows.lat, atol=1e-7)
        assert biomass(survey) == pytest.approx(expected, rel=1e-6)
        return survey

    return same
