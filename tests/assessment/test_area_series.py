"""Many surveys on one set of cells. The sea is open water on the equator, so areas are on paper."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.biomass._provenance import provenance_of
from depm_geo.errors import collect_warnings
from depm_geo.simulation._example_cruises import write_cruises
from depm_geo.spatial._area_history import findings_of
from depm_geo.spatial._filling import Filler

DX, DY = 0.2, 0.1
CELL_KM2 = DX * 111.3195 * DY * 110.5743
LINE, STATION = np.divmod(np.arange(54), 6)


def survey(year, eggs, keep=slice(None), dx=0.0, dy=0.0, **more):
    tows = {"year": year, "lon": -140 + DX * LINE + dx, "lat": DY * STATION + dy}
    return pd.DataFrame(tows | {"eggs": eggs} | more)[keep]


def series(tows, **options):
    if isinstance(tows, list):
        tows, options = pd.concat(tows, ignore_index=True), {"by": "year"} | options
    with collect_warnings():
        return dg.area_series(tows, land=None, **options)


def names(areas):
    return {(each.name, each.years, each.grave) for each in findings_of(areas)}


def test_sites_are_found_from_positions_and_repeat_tows_share_their_cell():
    rng = np.random.default_rng(0)
    years = [
        survey(2000 + n, (n > LINE) * 4, dx=rng.normal(0, 0.004, 54), dy=rng.normal(0, 0.004, 54))
        for n in range(5)
    ]
    again = survey(2004, 0, LINE == 0, dx=0.008)
    far = survey(2001, 9, STATION == 0, dy=-DY)
    areas = series([*years, again, far])
    assert (areas.sizes["cell"], areas.attrs["grid"]) == (54, "fixed")
    assert areas["spawning_area_km2"].to_numpy() / CELL_KM2 == pytest.approx(
        [0, 6, 12, 18, 21], rel=0.03
    )
    assert not areas["filled_km2"].any()
    assert ("Eggs outside", (2001,), True) in names(areas)


def test_a_whole_survey_has_the_area_and_interval_that_it_has_alone():
    tows = survey(2000, (LINE + STATION < 6) * 3)
    with collect_warnings():
        alone = dg.assess_area(dg.read_survey(tows), land=None)
    areas = series({2000: alone, 2001: survey(2001, 1)}).sel(survey=2000)
    area = alone.spawning_area_km2
    for part, right in {"": area.value, "_low": area.low, "_high": area.high}.items():
        assert areas[f"spawning_area{part}_km2"] == pytest.approx(right, rel=5e-3)


def test_missed_water_is_filled_by_where_eggs_usually_are_and_kept_apart():
    usual = (LINE >= 5) * 5
    years = [survey(2000 + n, usual) for n in range(6)]
    zones = {"East": shapely.box(-140 + 5.5 * DX, -1, -130, 1)}
    areas = series(
        [*years, survey(2010, usual, LINE < 6), survey(2011, usual, LINE > 2)], zones=zones
    )
    east, west = areas.sel(survey=2010), areas.sel(survey=2011)
    assert (east["seen_km2"], east["coverage"]) == pytest.approx((6 * CELL_KM2, 2 / 3), rel=1e-3)
    # The same share as the rest would give 3 cells in the east, and 12 in the west.
    assert 15 < east["filled_km2"] / CELL_KM2 <= 18
    assert west["filled_km2"] / CELL_KM2 < 2
    assert east["spawning_area_km2"] == east["seen_km2"] + east["filled_km2"]
    assert east["spawning_area_low_km2"] < 24 * CELL_KM2 < east["spawning_area_high_km2"]
    assert east["zone_filled_km2"].sel(zone="East") == pytest.approx(
        east["filled_km2"].item(), rel=1e-3
    )
    assert east["zone_seen_km2"].sel(zone="East") < 0.01 * CELL_KM2
    assert ("Filled area", (2010,), True) in names(areas)
    assert {name for name, *_ in names(areas.sel(survey=[2000, 2011]))} == {"Open edge"}


def test_the_filling_follows_the_year_and_its_interval_holds():
    rng, xy = np.random.default_rng(3), np.column_stack([LINE, STATION]) * 20.0
    waves = rng.normal(0, 0.02, (30, 2, 40))
    patches = np.cos(xy @ waves + rng.uniform(0, 6.3, (30, 1, 40))).sum(-1) / 20**0.5
    truth = (
        patches + rng.normal(0, 1, (30, 1)) + (LINE - 4) / 3 + rng.normal(0, 0.5, 54) > 0
    ) * 1.0
    hidden = np.where(np.arange(30)[:, None] % 2, LINE < 3, LINE > 5)
    filler = Filler.of(xy, np.where(hidden, np.nan, truth))
    filled = [filler.fill(year, np.ones(54))[1] for year in range(30)]
    right, plain = (truth * hidden).sum(1), (truth * ~hidden).sum(1) / 2
    assert (
        np.abs([each.value for each in filled] - right).mean() < 0.5 * np.abs(plain - right).mean()
    )
    assert np.mean([f.low <= x <= f.high for f, x in zip(filled, right, strict=True)]) >= 0.9


@pytest.mark.parametrize("stations", ["shifting", "random"])
def test_stations_that_move_each_year_still_measure_one_patch(stations):
    rng, years = np.random.default_rng(1), []
    for year in range(8):
        size = 54 if stations == "random" else None
        tows = survey(2000 + year, 0, dx=rng.uniform(-0.5, 0.5, size) * DX)
        tows["lat"] += rng.uniform(-0.5, 0.5, size) * DY
        tows["eggs"] = ((tows["lon"] + 139.2).abs() < 0.4) & ((tows["lat"] - 0.25).abs() < 0.15)
        years.append(tows.astype({"eggs": int}))
    areas = series(years)
    assert areas.attrs["grid"] == "shifting"
    assert areas["spawning_area_km2"].mean() == pytest.approx(12 * CELL_KM2, rel=0.08)
    assert areas["coverage"].min() > 0.7


def test_a_stock_that_thins_and_moves_shows_while_its_area_stands_still():
    def year(label, density):
        return survey(label, density, depth_m=50, volume_m3=50)

    areas = series([year(2000, 10), year(2001, np.where(LINE == 8, 97, 3 / 8))])
    assert areas["spawning_area_km2"].to_numpy() == pytest.approx(54 * CELL_KM2, rel=1e-3)
    per_cell = 1e6 * CELL_KM2
    assert areas["total_eggs"].to_numpy() / per_cell == pytest.approx([540, 600], rel=1e-3)
    assert areas["centre_lon"].to_numpy() == pytest.approx([-139.2, -140 + DX * 7.865], abs=0.002)
    assert areas["area_95_km2"].to_numpy() / CELL_KM2 == pytest.approx(
        [51.3, 6 * 95 / 97], rel=1e-3
    )
    assert "total_eggs" not in series([survey(2000, 10), survey(2001, 5)])


def test_surveys_are_chosen_and_every_one_left_out_is_listed():
    def cruise(name, date, keep=slice(None), eggs=1):
        return survey(0, eggs, keep, cruise=name, date=date).drop(columns="year")

    cruises = [cruise(f"S{year}", f"{year}-04-15") for year in (1999, 2000, 2001, 2002)]
    cruises += [cruise("Autumn", "2001-10-15"), cruise("Short", "2003-04-15", LINE < 2)]
    cruises += [cruise("Half", "2004-04-15", LINE < 4), cruise("Bad", "2005-04-15", eggs=-1)]
    areas = series(cruises, by="cruise", months=[3, 4], years=range(2000, 2010))
    assert areas["survey"].to_numpy().tolist() == ["S2000", "S2001", "S2002", "Half"]
    assert areas["year"].to_numpy().tolist() == [2000, 2001, 2002, 2004]
    why = areas["why_left_out"].to_series()
    words = {"S1999": "year", "Autumn": "month", "Short": "only 22%", "Bad": "negative"}
    assert sorted(why.index) == sorted(words)
    assert all(word in why[name] for name, word in words.items())
    assert "in Half" in areas.attrs["cautions"]
    assert ("Filled area", (2004,), True) in names(areas)


def test_files_of_one_survey_each_and_repeated_names(tmp_path):
    for year in (2001, 2002):
        tows = survey(year, (year - 2000 > LINE) * 2, station="Same").drop(columns="year")
        tows.to_csv(tmp_path / f"{year}.csv", index=False)
    areas = series(tuple(sorted(tmp_path.glob("*.csv"), reverse=True)))
    assert areas["year"].to_numpy().tolist() == [2001, 2002]
    assert areas["seen_km2"].to_numpy() / CELL_KM2 == pytest.approx([6, 12], rel=1e-3)


def test_the_users_boundary_is_the_water():
    box = shapely.box(-140 - DX / 2, -DY / 2, -140 + 2.5 * DX, 5.5 * DY)
    areas = series([survey(2000, 1), survey(2001, (LINE > 1) * 1)], boundary=box)
    assert areas["spawning_area_km2"].to_numpy() / CELL_KM2 == pytest.approx([18, 6], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"years": 2000}, "only 1 of these 2"),
        ({"months": [4]}, "month is not known"),
        ({"months": "spring"}, "months"),
        ({"least_coverage": 70}, "least_coverage"),
        ({"by": "cruise"}, "cruise"),
    ],
)
def test_what_makes_no_series_is_refused_with_its_cause(options, words):
    with pytest.raises(dg.DepmError, match=words):
        series([survey(2000, 1), survey(2001, 1)], **options)


@settings(max_examples=3, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_the_order_of_the_rows_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    years = [
        survey(2000 + n, rng.poisson(0.7, 54), rng.random(54) < 0.8, rng.normal(0, 0.003, 54))
        for n in range(3)
    ]
    tows = pd.concat(years, ignore_index=True)
    first, second = series([tows]), series([tows.sample(frac=1, random_state=seed)])
    for name in ("chance", "spawning_area_low_km2", "spawning_area_high_km2"):
        assert first[name].to_numpy() == pytest.approx(second[name].to_numpy())
    assert (first["spawning_area_low_km2"] <= first["spawning_area_km2"]).all()
    assert (first["spawning_area_km2"] <= first["spawning_area_high_km2"]).all()


def test_the_example_is_still_what_its_generator_makes(tmp_path):
    write_cruises(tmp_path)
    for stored in (dg.datasets.example_cruises(biomass=which) for which in (False, True)):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / stored.name), pd.read_csv(stored))


def test_a_clean_file_read_at_once_gives_what_each_survey_gives_alone():
    years = {2000 + n: survey(2000 + n, (n + 1 > LINE) * 3, 9 - n > LINE) for n in range(3)}
    twice = [survey(2003, 1, date=f"2003-{month}-01") for month in ("02", "09")]
    together, apart = series([*years.values(), *twice]), series(years)
    assert together["chance"].to_numpy() == pytest.approx(apart["chance"].to_numpy())
    assert "several surveys" in together["why_left_out"].sel(left_out="2003").item()


def test_two_species_are_not_taken_for_two_surveys():
    tows = pd.concat([survey(2000, 1, species=name) for name in ("Sardine", "Anchovy")])
    with pytest.raises(dg.DepmError, match=r"several species(.|\n)*reading="):
        series(tows)


def test_transects_that_take_turns_have_missed_no_water():
    def turn(year, width):
        tows = survey(2000 + year, 0, dx=(year % 3 - 1) * DX / 3)
        return tows.assign(eggs=((tows["lon"] + 139.2).abs() < (width + 0.5) * DX) * 1)

    widths = [3, 3, 3, 2, 2, 2, 0, 0, 0]
    areas = series([turn(year, width) for year, width in enumerate(widths)])
    assert areas["coverage"].min() > 0.85
    right = [6 * (2 * width + 1) for width in widths]
    assert areas["spawning_area_km2"].to_numpy() / CELL_KM2 == pytest.approx(right, rel=0.12)


def test_an_empty_pump_sample_does_not_thin_the_eggs_and_an_open_edge_is_said():
    nets = {"depth_m": 50, "volume_m3": 50, "sampler": "net"}
    pump = survey(2001, LINE % 2, dx=0.01, volume_m3=5, sampler="underway")
    areas = series([survey(2000, 10, **nets), survey(2001, 10, **nets), pump])
    assert areas["total_eggs"].to_numpy() == pytest.approx(540e6 * CELL_KM2, rel=0.01)
    assert ("Open edge", (2000,), True) in names(areas)


def test_one_area_taken_from_the_series_keeps_the_findings_of_its_survey():
    areas = series([survey(2000, 1), survey(2001, 1), survey(2002, 1, LINE < 3)])
    areas_km2 = [5000, 10_000, 15_000, 20_000]
    past = pd.DataFrame({"year": range(1990, 1994), "spawning_area_km2": areas_km2})
    with collect_warnings():
        proxy = dg.area_proxy(past.assign(biomass_t=[52_000, 97_000, 155_000, 196_000]))
        whole, partial = (proxy.predict(area_km2=areas["spawning_area_km2"][n]) for n in (0, 2))
    assert "Filled area" in {each.name for each in provenance_of(partial).findings if each.grave}
    assert "Filled area" not in {each.name for each in provenance_of(whole).findings}
