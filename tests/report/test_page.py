import hashlib
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
import shapely

import depm_geo as dg
from depm_geo.assessment import EditRecord
from tests.assessment.surveys import assess, paper_survey
from tests.spatial.grids import shape_at

HOSTILE = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_offline_and_keeps_text_as_text(tmp_path):
    survey = paper_survey()
    survey.loc[31, ["station", "stage_3", "stage_8"]] = (
        HOSTILE,
        *survey.loc[30, ["stage_3", "stage_8"]],
    )
    [tows] = dg.export(survey, tmp_path / "tows.csv")
    page = Page(dg.write_report(assess(tows), tmp_path / "r.html", title="<i>Gulf</i>"))
    assert not {"script", "link", "i"} & page.tags
    assert [link[:15] for link in page.links] == ["data:image/png;"] * 4
    checksum = hashlib.sha256(tows.read_bytes()).hexdigest()
    biomass = "49,33"  # 100 × 37 × 200 / 15
    for expected in (HOSTILE, checksum, biomass, "Simulated data", "footprint", dg.__version__):
        assert expected in page.text


def test_a_warning_from_reading_reaches_the_report_and_the_export(tmp_path):
    [litres] = dg.export(paper_survey().assign(volume_m3=10_000), tmp_path / "tows.csv")
    with pytest.warns(dg.DepmWarning, match="median volume"):
        result = assess(dg.read_survey(litres))
    text = Page(dg.write_report(result, tmp_path / "r.html")).text
    assert "before using it: Reading the tows" in text and "median volume_m3 is 10,000" in text
    dg.export(result, tmp_path / "r.csv")
    assert "median volume_m3" in (tmp_path / "r_checks.csv").read_text(encoding="utf-8")


def test_a_survey_with_no_eggs_has_a_report_too(tmp_path):
    with pytest.warns(dg.DepmWarning):
        result = assess(paper_survey().assign(stage_3=0, stage_8=0))
    assert "no tow held an egg" in Page(dg.write_report(result, tmp_path / "r.html")).text
    with pytest.raises(dg.DepmError, match="already exists"):
        dg.write_report(result, tmp_path / "r.html")


def test_a_survey_too_small_for_a_map_of_chance_has_a_report(tmp_path):
    result = assess(paper_survey().iloc[[9, 10, 11, 17, 18, 19]])
    assert len(Page(dg.write_report(result, tmp_path / "r.html")).links) == 3


def test_a_report_for_review_shows_what_was_done_and_what_follows(tmp_path):
    survey = paper_survey().assign(
        time=pd.date_range("2024-02-27", periods=64, freq="2h", tz="UTC")
    )
    edit = EditRecord("Excluded S0", HOSTILE, 24_000, 48_000, 3_600, 7_200)
    result = replace(assess(survey[1:]), edits=(edit,), excluded_tows=survey[:1])
    page = Page(
        dg.write_report(
            result,
            tmp_path / "r.html",
            survey_name="Gulf 2024",
            zones={"West $x$": shape_at(shapely.box(-50, -90, 0, 90))},
            series=dg.time_series(dg.datasets.southern_stock()),
            advice=dg.harvest_advice(biomass_t=100_000, tier=2),
        )
    )
    assert "script" not in page.tags
    for expected in (
        *("Gulf 2024, 27 February 2024 to 3 March 2024", "The unedited biomass is 24,000 t"),
        *("Excluded S0", HOSTILE, "+24,000 (+100.0%)", "crossed on the map: S0", "West $x$"),
        *("Log-linear", "NB1", "307,124", "Catch limit", "rests on 100,000 t", "Tier 3"),
        *("assume the same P0 everywhere", "Share by exposure"),
    ):
        assert expected in page.text
    assert "Excluded tow" in [text.get_text() for text in result.plot().legends[0].get_texts()]


def test_the_report_gives_one_count_of_positive_tows(tmp_path):
    survey = paper_survey()
    survey.loc[9, ["stage_1", "stage_3", "stage_8"]] = 5, 0, 0  # eggs, but none that P0 uses
    text = Page(dg.write_report(assess(survey), tmp_path / "r.html")).text
    assert "36 with eggs" in text and "35 tows" not in text
