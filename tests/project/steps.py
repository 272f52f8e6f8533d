"""Working a project's page through its controls."""

import base64
import html
import re

import depm_geo as dg
from tests.widgets.live_helpers import grid_survey

MEASURES = ("time", "depth_m", "volume_m3", "temperature_c")
RULES = dg.biomass.HarvestRules(name="Made up", reference_points_t={"limit": 1}, rates={1: [0.1]})
YEARS = "year,spawning_area_km2,biomass_t,biomass_se_t\n" + "".join(
    f"{2019 + n},{area},{tonnes},{tonnes / 5}\n"
    for n, (area, tonnes) in enumerate([(4e3, 3e4), (6e3, 5e4), (9e3, 6e4), (12e3, 1e5)])
)


def go(desk, place):
    desk.buttons.value = place
    assert desk.place == place, desk.page.message
    return desk.step()


def give(desk, path):
    go(desk, "project").upload.receive(path.name, path.read_bytes())
    return desk.step()


def downloaded(page):
    return base64.b64decode(re.search(r'base64,([^"]*)', page._line.value)[1])


def words(markup):
    """The text that a reader sees."""
    markup = re.sub(r"<style.*?</style>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def tow(log, row):
    """Log a row of `grid_survey`, with the laboratory's counts."""
    counts = row.filter(like="stage_")
    log.record(row["station"], int(counts.sum()), **{name: row[name] for name in MEASURES})


def count(log, tows):
    log.clear_counts()
    log.add_counts(tows.filter(regex="^station$|^stage_"))


def voyage(path, done):
    """A log of the grid's 48 stations, of which the first are done and counted."""
    tows = grid_survey()
    log = dg.design.SeaLog(path, tows[["station", "simulated", "geometry"]])
    for _, row in tows[:done].iterrows():
        tow(log, row)
    count(log, tows[:done])
    return log


def to_advice(desk, log):
    """From a log to advice, as a user goes: on the series, under made-up rules."""
    give(desk, log.path)
    desk.onward.click()
    form = desk.step().form
    form.adults.source.label = "Preset: southern sardine"
    form.explore.click()
    desk.onward.click()
    desk.step().upload.receive("years.csv", YEARS.encode())
    desk.onward.click()
    desk.step()._use_rules(RULES)
    return desk.step()
