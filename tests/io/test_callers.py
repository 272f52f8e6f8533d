"""A function that reads a file for its user advises no option that it lacks."""

import inspect
import re

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo._messages import Keyword
from depm_geo.design._journal import Journal
from depm_geo.design._laboratory import Laboratory
from depm_geo.design._ledger import Ledger
from depm_geo.errors import collect_warnings

ADULTS = "southern_sardine"
REGION = (132, -34, 133, -33)
SEASON = ("2019-03-01", "2019-04-01")

# Each gives a function, and how to call it with a survey and a file.
CALLS = {
    "read_survey": (dg.read_survey, lambda f, s, file: f(file)),
    "read_adults": (dg.read_adults, lambda f, s, file: f(file)),
    "read_polygons": (dg.io.read_polygons, lambda f, s, file: f(file)),
    "read_series": (dg.biomass.read_series, lambda f, s, file: f(file)),
    "species": (dg.Species.from_file, lambda f, s, file: f(file)),
    "incubation": (dg.eggs.fit_incubation, lambda f, s, file: f(file)),
    "assess": (dg.assess, lambda f, s, file: f(file, adults=ADULTS)),
    "assess boundary": (dg.assess, lambda f, s, file: f(s, adults=ADULTS, boundary=file)),
    "assess land": (dg.assess, lambda f, s, file: f(s, adults=ADULTS, land=file)),
    "assess_area": (dg.assess_area, lambda f, s, file: f(file)),
    "area_table": (dg.area_table, lambda f, s, file: f(file)),
    "explore": (dg.explore, lambda f, s, file: f(s, boundary=file)),
    "tessellate boundary": (dg.tessellate, lambda f, s, file: f(s, boundary=file)),
    "tessellate land": (dg.tessellate, lambda f, s, file: f(s, land=file)),
    "area_by_zone": (dg.area_by_zone, lambda f, s, file: f(dg.tessellate(s, land=None), file)),
    "open_edges": (dg.open_edges, lambda f, s, file: f(s, land=file)),
    "annual": (
        dg.annual_egg_production,
        lambda f, s, file: f(file, species="sardine", periods={1: SEASON}, season=SEASON),
    ),
    "area_proxy": (dg.area_proxy, lambda f, s, file: f(file)),
    "explore_proxy": (dg.explore_proxy, lambda f, s, file: f(file)),
    "add_assessment": (
        dg.biomass.add_assessment,
        lambda f, s, file: f(file, dg.assess(s, adults=ADULTS, land=None, resamples=0), year=2019),
    ),
    "transects": (
        dg.design.transects,
        lambda f, s, file: f(file, bearing_deg=0, transect_spacing_km=9, station_spacing_km=9),
    ),
    "shelf_water": (dg.design.shelf_water, lambda f, s, file: f(file)),
    "soundings": (dg.design.shelf_water, lambda f, s, file: f(REGION, bathymetry=file, depth_m=99)),
    "SeaLog": (dg.design.SeaLog, lambda f, s, file: f(file.with_suffix(".jsonl"), file)),
    "at_sea": (dg.at_sea, lambda f, s, file: f(file.with_suffix(".jsonl"), file)),
    "add_counts": (
        dg.design.SeaLog.add_counts,
        lambda f, s, file: f(dg.design.SeaLog(file.with_suffix(".jsonl"), s, land=None), file),
    ),
}


@pytest.fixture(params=["two sheets", "projected"])
def awkward(request, tmp_path, save):
    """A file that any reader refuses, and that options of the readers would settle."""
    if request.param == "projected":
        return save("Station,Jar,Easting,Northing,eggs\nA,1,5e5,61e5,1\nA,2,5e5,61e5,2\n")
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        for leg in ("Leg 1", "Leg 2"):
            pd.DataFrame({"a": [1], "b": [2]}).to_excel(book, sheet_name=leg, index=False)
    return path


@pytest.mark.parametrize("name", CALLS)
def test_only_its_own_options_are_advised(name, awkward, tows, read):
    function, call = CALLS[name]
    with collect_warnings(), pytest.raises(dg.DepmError) as error:
        call(function, read(tows), awkward)
    message = error.value.message
    assert awkward.name in message
    options = [option for cure in message.cures for option in cure.options]
    assert len(re.findall(r"\w=", message)) == len(options)
    own = {option.name for option in options if not option.earlier}
    assert own <= set(inspect.signature(function).parameters), message
    if awkward.suffix == ".xlsx" and not options:
        assert message.endswith("Save the one that you want in a file of its own.")


def test_the_options_for_the_tows_are_not_advised_for_their_boundary(tows, awkward, refusal):
    assert "=" not in refusal(tows, boundary=awkward)


def test_a_column_that_a_later_step_lacks_leads_back_to_its_reader():
    with pytest.raises(dg.DepmError) as error:
        dg.adult_parameters(pd.DataFrame({"sample": [1], "sex": ["F"]}))
    (cure,) = error.value.message.cures
    assert cure.options == (Keyword("columns", {"weight_g": ...}, "read_adults", earlier=True),)


@pytest.fixture
def log(tmp_path, tows, read):
    log = dg.design.SeaLog(tmp_path / "log.jsonl", read(tows), land=None)
    for station in ("001", "002"):
        log.record(station, 5)
    return log


def test_two_jars_are_to_be_added_up_in_the_file(log):
    jars = pd.DataFrame({"station": "001", "Jar": [1, 2], "stage_1": [2, 3]})
    with pytest.raises(dg.DepmError, match=r"parts of one catch, add them up in the file\.$"):
        log.add_counts(jars)


def test_a_station_with_only_larvae_has_no_eggs_if_blank_is_zero(log):
    rows = pd.DataFrame({"station": ["001", "002"], "Stage": ["I", "larva"], "Count": [4, 7]})
    with collect_warnings():
        log.add_counts(rows, blank_counts="zero")
    assert log.survey.stage_1.tolist() == [4, 0]


def test_the_log_keeps_what_was_found_in_the_counts(log, save):
    with collect_warnings() as caught:
        log.add_counts(save("station,stage_1\n001,999\n002,4\n", "lab.csv"))
    assert [warning.finding for warning in caught] == [
        "lab.csv: Column 'stage_1', row 2 ('999'): this may be a code for a missing value, but was "
        "read as a count."
    ]
    ledger = Ledger(Journal(log.path))
    (finding,) = Laboratory(ledger.batches, ledger.results).findings
    assert finding.advice.cures[0].options == (Keyword("missing", [999], "add_counts"),)
