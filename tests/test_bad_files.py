"""Whatever is wrong with a file, the upload page and the command say so without Python."""

import html
import re
import sys

import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.cli import main
from depm_geo.widgets._upload._start import StartPage
from tests.widgets.live_helpers import grid_survey

STAGES = [f"stage_{stage}" for stage in range(1, 11)]
KEYWORD = re.compile(r"\w=|[{}]|\w\(\)|\bdg\.")
# A flag's own value, as in --where Period=1, is no keyword.
FLAG = re.compile(r'--[a-z-]+(?:(?:\s+|=)(?:"[^"]*"|\S+))?')


def renamed(table, **names):
    return table.rename(columns=names)


def twice(table, **differing):
    first, second = ({name: pair[n] for name, pair in differing.items()} for n in (0, 1))
    return pd.concat([table.assign(**first), table.assign(**second)])


TOWS = {
    "no positions": lambda t: t.drop(columns=["lon", "lat"]),
    "no counts": lambda t: t.drop(columns=STAGES),
    "two depths": lambda t: renamed(t, depth_m="Tow depth").assign(**{"Net depth": 9}),
    "a name for the shell": lambda t: renamed(t, depth_m="Net depth").assign(**{"Tow depth $": 9}),
    "fahrenheit": lambda t: t.assign(temperature_c=t.temperature_c * 1.8 + 32),
    "swapped": lambda t: t.assign(lon=t.lat, lat=t.lon),
    "projected": lambda t: t.assign(lon=t.lon * 4000, lat=t.lat * -120_000),
    "o for west or east": lambda t: t.assign(lon=t.lon.astype(str) + " O"),
    "day or month": lambda t: t.assign(time="03/04/2019"),
    "blanks": lambda t: t.assign(**t[STAGES].where(t[STAGES] > 0)),
    "codes": lambda t: t.assign(volume_m3=t.volume_m3.where(t.index != 3, -999)),
    "words": lambda t: t.assign(depth_m=t.depth_m.astype(object).where(t.index != 3, "lost")),
    "zero volume": lambda t: t.assign(volume_m3=t.volume_m3.where(t.index != 3, 0)),
    "densities": lambda t: t.assign(**t[STAGES] / 7),
    "subsampled": lambda t: t.assign(**{"% sorted": 25}),
    "percent as a fraction": lambda t: t.assign(**{"Fraction sorted": 25}),
    "two cruises": lambda t: twice(t, Cruise="AB"),
    "two species": lambda t: twice(t, Species=("sardine", "anchovy")),
    "two jars": lambda t: twice(t, Jar=(1, 2)),
    "names used again": lambda t: t.assign(station=t.index % 6, Block=t.index // 6),
    "half stages": lambda t: renamed(t, stage_3="Stage 3A").assign(**{"Stage 3B": 1}),
    "a flowmeter and no net": lambda t: t.drop(columns="volume_m3").assign(flow_revs=3000),
    "a wrong total": lambda t: t.assign(eggs=t[STAGES].sum(axis=1) + 5),
    "no temperatures": lambda t: t.drop(columns="temperature_c"),
    "no stages": lambda t: t.drop(columns=STAGES).assign(eggs=t[STAGES].sum(axis=1)),
    "too warm": lambda t: t.assign(temperature_c=31),
    "one transect": lambda t: t[t.lon == t.lon.min()],
    "one tow with eggs": lambda t: t.assign(**t[STAGES].mul(t.index == 20, axis=0)),
}
FISH = {
    "sexes as numbers": lambda f: f.assign(sex=f.sex.map({"F": 2, "M": 1})),
    "no samples": lambda f: f.drop(columns="sample"),
    "kilograms": lambda f: f.assign(weight_g=f.weight_g / 1000),
    "an impossible fish": lambda f: f.assign(weight_g=f.weight_g.where(f.index != 3, -5)),
    "a code for no POFs": lambda f: f.assign(pof_day=f.pof_day.fillna(-9)),
    "two species": lambda f: twice(f, species=("sardine", "anchovy")),
    "two years": lambda f: twice(f, year=(2020, 2021)),
    "oocytes and no subsample": lambda f: f.drop(columns="batch_fecundity").assign(Oocytes=300),
}


@pytest.fixture
def tows():
    survey = grid_survey()
    table = pd.DataFrame(survey).drop(columns=["geometry", "time"])
    return table.assign(lon=survey.geometry.x, lat=survey.geometry.y)


@pytest.fixture
def start():
    page = StartPage()
    page._set(resamples=0)
    yield page
    if page.app:
        page.app.close()
    page.close()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """All that a command prints."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["depm-geo", *line.split()])
        with pytest.raises(SystemExit):
            main()
        return "".join(capsys.readouterr())

    return command


def assert_plain(*shown):
    for text in shown:
        assert not KEYWORD.search(FLAG.sub("", re.sub(r"-\n +", "-", text))), text


def text_of(widget):
    return html.unescape(re.sub("<[^>]*>", " ", widget.value))


@pytest.mark.parametrize("fault", TOWS)
def test_the_page_on_bad_tows(start, tows, fault):
    start.survey.upload.receive("tows.csv", TOWS[fault](tows).to_csv(index=False).encode())
    start.adults.source.value = "southern_sardine"
    start.explore.click()
    shown = [text_of(start.survey.verdict), start.page.message]
    if start.app:
        assert start.app.assessment.findings
        shown.append(text_of(start.app._view.checks))
    else:
        assert start.page.message and "fault in depm-geo" not in start.page.message
    assert_plain(*shown)


@pytest.mark.parametrize("fault", TOWS)
def test_the_command_on_bad_tows(run, tows, fault):
    TOWS[fault](tows).to_csv("tows.csv", index=False)
    assessed = run("assess tows.csv --adults southern_sardine --resamples 0")
    assert "Error: " in assessed or "[LOOK]" in assessed
    assert_plain(assessed, run("check tows.csv"), run("area tows.csv"))


def test_the_notes_of_a_table_of_areas(run, tows):
    spoiled = [TOWS[fault](tows).assign(Cruise=fault) for fault in ("codes", "swapped")]
    pd.concat([tows.assign(Cruise="sound"), *spoiled]).to_csv("tows.csv", index=False)
    said = run("area tows.csv --by Cruise")
    assert "--missing=-999" in said
    assert_plain(said)


@pytest.mark.parametrize("fault", FISH)
def test_the_page_and_the_command_on_bad_fish(start, run, tows, fault):
    fish = FISH[fault](dg.datasets.example_adults())
    start.adults.source.value = "file"
    start.adults.fish.upload.receive("fish.csv", fish.to_csv(index=False).encode())
    assert "depm-warning" in start.adults.fish.verdict.value
    tows.to_csv("tows.csv", index=False)
    fish.to_csv("fish.csv", index=False)
    said = run("assess tows.csv --adults fish.csv --p0 100")
    assert said.startswith("Error: ") or "Warning: " in said
    assert not re.search("--(column|where|missing|unit|constant)", said)  # those are for the tows
    assert_plain(text_of(start.adults.fish.verdict), said)
