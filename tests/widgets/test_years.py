import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.widgets._years._view import _as_ranges, _from_ranges
from tests.project.steps import downloaded, words
from tests.widgets.cruises import BIOMASS, cruises

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")


@pytest.fixture(scope="module")
def areas():
    return dg.area_series(cruises().replace({"C20": "<b>C20"}), by="cruise")


@pytest.fixture
def page(areas):
    page = dg.explore_proxy(areas)
    yield page
    page.close()


def looks(view, survey):
    """Each cell's fill, and whether its edge is dashed, from west to east."""
    frames = view.maps.maps[0].cells.whole()["frames"]
    row = frames["rows"][view.maps.slider.options.index((survey, survey))]
    styles = [frames["styles"][ord(letter) - ord("a")] for letter in row]
    order = view.areas["lon"].round(1).argsort().values
    return [(styles[n]["fillColor"], bool(styles[n]["dashArray"])) for n in order]


def test_seen_and_filled_cells_look_different_and_so_does_a_change(page):
    view, eggs, none = page._view, ("#7A2E04", False), ("#B4CFE4", False)
    assert looks(view, "C16") == [eggs] * 8 + [none] * 12
    assert [dashed for _, dashed in looks(view, "C19")] == [False] * 16 + [True] * 4
    view.maps.way.value, view.maps.other.value = "Difference", "C17"
    lost, same, gained = (("#0072B2", False), ("#D5D9DC", False), ("#D55E00", False))
    assert looks(view, "C16") == [same] * 8 + [lost] * 4 + [same] * 8
    assert looks(view, "C18") == [same] * 12 + [gained] * 4 + [same] * 4
    view.maps.other.value = "C19"  # a change is seen only where both were
    assert [dashed for _, dashed in looks(view, "C16")] == [False] * 16 + [True] * 4
    assert "80% towed" in view.figures.value and "Simulated" in view.figures.value
    for shown in (view.figures, view.chart, view.maps.other_figures, view.maps.maps[0]._name):
        assert "&lt;b&gt;C20" in shown.value and "<b>C20" not in shown.value


def test_choices_leave_surveys_out_and_say_why(page):
    view = page._view
    view.boxes["months"].value, view.boxes["least_coverage"].value = "11-4", "90"
    assert page.areas["year"].values.tolist() == [2016, 2017, 2018, 2020]
    said = words(view.surveys.value)
    assert "another month. C15" in said and "only 80% of the water. C19" in said
    for text, refusal in (("1990", "leaves no survey"), ("last", "takes numbers such as")):
        view.boxes["years"].value = text
        assert refusal in view.page.message
        assert (view.boxes["years"].value, page.areas.sizes["survey"]) == ("", 4)


def test_an_uploaded_biomass_gives_the_proxy_with_its_offset(page):
    view = page._view
    view.upload.receive("areas.csv", b"year,spawning_area_km2\n2015,3\n")
    assert "areas.csv has no column of biomass" in view.page.message
    view.upload.receive("ssb.csv", BIOMASS.encode())
    view.boxes["year_offset"].value = "1"
    assert page.proxy.area_exponent.value == pytest.approx(0.5, abs=0.03)
    assert "Area falls more slowly than biomass" in view.fit.value
    view.boxes["year_offset"].value = "30"
    assert view.proxy is None and "No year has both" in view.fit.value
    view.downloads["NetCDF"].click()
    assert downloaded(view.page).startswith(b"CDF")


@settings(max_examples=25)
@given(st.lists(st.integers(1, 12), min_size=1, unique=True))
def test_months_read_back_as_they_are_shown(months):
    assert _from_ranges(_as_ranges(months), "Months", months=True) == tuple(months)
