"""Every cure that a message offers is followed, as Python and as the command's flags."""

import re
import shlex
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import depm_geo as dg
from depm_geo._controls import page_voice
from depm_geo._findings import held
from depm_geo._messages import Keyword, Message
from depm_geo.cli import _options as opt
from depm_geo.cli._voice import VOICE
from depm_geo.errors import collect_warnings
from depm_geo.io._adults._read_adults import inspect_adults
from depm_geo.io._tows._read_survey import each_survey

STAGES = [f"stage_{s}" for s in range(1, 11)]


def faulty(test):
    """A case gives a table, the options to start from, and the cures that are true of it."""
    CASES[test.__name__] = test
    return test


CASES = {}


def renamed(table, pattern):
    return table.rename(columns={name: pattern.format(name[6:]) for name in STAGES})


@faulty
def two_depths(t):
    return t.rename(columns={"depth_m": "Tow depth"}).assign(Depth=150), {}, ["'Tow depth'"]


@faulty
def unknown_temperature(t):
    table = t.rename(columns={"temperature_c": "Temp10m"}).assign(TempBottom=9, **{"Air temp": 30})
    return table, {}, ["'Temp10m'"]


@faulty
def depth_beside_the_sea_floor(t):
    table = t.rename(columns={"depth_m": "Depth reached"})
    return table.assign(**{"b.depth": 900, "DepthBottom": 900, "DepthUpper": 1}), {}, ["reached"]


@faulty
def fahrenheit(t):
    return t.assign(temperature_c=t.temperature_c * 1.8 + 32), {}, ["'F'"]


@faulty
def feet_in_some_cells(t):
    feet = (t.pop("depth_m") / 0.3048).astype(str)
    return t.assign(Depth=feet.where(t.index % 2 == 0, feet + " ft")), {}, ["'ft'"]


@faulty
def unsigned(t):
    lat = [f"{-y} S" if row % 2 else str(-y) for row, y in enumerate(t.lat)]
    return t.assign(lat=lat), {}, ["'S'"]


@faulty
def o_for_east(t):
    return t.assign(lon=t.lon.astype(str) + " O"), {}, ["'E'"]


@faulty
def swapped(t):
    return t.assign(lon=t.lat, lat=t.lon), {}, ["'lon': 'lat'"]


@faulty
def packed_minutes(t):
    packed = {n: np.trunc(t[n]) * 100 + np.fmod(t[n], 1) * 60 for n in ("lon", "lat")}
    return t.assign(**packed), {}, ["ddmm"]


@faulty
def day_or_month(t):
    return t.assign(time="03/04/2019"), {}, ["True"]


@faulty
def blanks_for_zeros(t):
    return t.assign(**t[STAGES].replace(0, np.nan)), {}, ["'zero'"]


@faulty
def codes_for_missing(t):
    table = t.astype({"depth_m": object})
    table.loc[0, ["depth_m", "volume_m3"]] = ["lost", -999]  # an empty tow
    return table, {}, ["missing="]


@faulty
def densities_without_a_unit(t):
    per_10_m2 = t[STAGES].mul(10 * t.depth_m / t.volume_m3, axis=0) / 4
    return t.assign(**per_10_m2), {}, ["10m2"], 4


@faulty
def subsampled_in_percent(t):
    return t.assign(**t[STAGES] / 4, **{"% sorted": 25}), {}, ["'% sorted'"]


@faulty
def fraction_under_the_name_of_a_factor(t):
    return t.assign(**t[STAGES] / 4, **{"Raising factor": 0.25}), {}, ["'subsample_fraction'"]


@faulty
def percentage_under_the_name_of_a_fraction(t):
    return t.assign(**t[STAGES] / 4, **{"Fraction sorted": 25}), {}, ["'%'"]


@faulty
def raised_already(t):
    table = renamed(t, "Raised stage {}").assign(**{"Raising factor": 2})
    return table, {}, ["None"]


@faulty
def two_species_side_by_side(t):
    table = renamed(t, "Sardine St {}").assign(**{f"Anchovy St {n}": 1 for n in range(1, 11)})
    return table, {}, ["Sardine"]


@faulty
def half_stages(t):
    half = t.pop("stage_3") / 2
    return t.assign(**{"Stage 3A": half, "Stage 3B": half}), {}, ["3A + Stage 3B"]


@faulty
def two_cruises(t):
    both = pd.concat([t.assign(CRUCERO="A"), t.assign(CRUCERO="B", stage_2=50)])
    return both.drop(columns="time"), {}, ["'A'}"]


@faulty
def two_cruises_under_an_unknown_label(t):
    both = pd.concat([t.assign(Tokt=1), t.assign(Tokt=2, stage_2=50, lon=t.lon + 0.01)])
    return both.drop(columns="time"), {}, ["1}"]


@faulty
def names_that_start_again(t):
    return t.assign(station=t.index % 6, Block=t.index // 6), {}, ["'Block'"]


@faulty
def two_jars_to_a_tow(t):
    halves = t.assign(**t[STAGES] / 2)
    return pd.concat([halves.assign(Jar=1), halves.assign(Jar=2)]), {}, ["add_rows"]


@faulty
def two_jars_in_the_counts(t):
    halves = t[["station"]].join(t[STAGES] / 2)
    counts = pd.concat([halves.assign(Jar=1), halves.assign(Jar=2)])
    return t.drop(columns=STAGES), {"counts": counts}, ["add_rows"]


@faulty
def species_under_an_unknown_label(t):
    ours = t[["station", *STAGES]]
    counts = pd.concat([ours.assign(Art="a"), ours.assign(Art="b", stage_2=50)])
    return t.drop(columns=STAGES), {"counts": counts}, ["'Art'"]


@faulty
def joined_by_an_unknown_column(t):
    table = t.rename(columns={"station": "Key"})
    return table.drop(columns=STAGES), {"counts": table[["Key", *STAGES]]}, ["'Key'"]


@faulty
def empty_tows_hold_only_other_species(t):
    ours = t[t[STAGES].sum(axis=1) > 0].assign(Species="sardine", **t[STAGES].replace(0, np.nan))
    table = pd.concat([ours, t.assign(Species="jack", **t[STAGES] + 1)])
    return table, {"where": {"Species": "sardine"}}, ["'zero'"]


@faulty
def a_stage_that_is_no_stage(t):
    long = t.melt(t.columns.difference(STAGES), var_name="Stage", value_name="Count")
    return pd.concat([long, long[:3].assign(Stage="burst", Count=9)]), {}, ["where"]


def lines_of(message):
    """Each line of a message, with its own cures."""
    found = [[]]
    for part in message.parts:
        if part == "\n":
            found.append([])
        else:
            found[-1].append(part)
    return [reduce(add, map(Message, parts)) for parts in found]


def attempt(read, source, options):
    """What was read, or None, and each thing that was said."""
    with collect_warnings() as caught:
        try:
            return read(source, **options), [warning.message for warning in caught]
        except dg.DepmError as error:
            return None, [line for line in lines_of(error.message) if line.startswith("- ")]


def offered_by(message):
    return [option for cure in message.cures for option in cure.options]


def merged(before, value):
    if isinstance(before, dict) and isinstance(value, dict):
        return before | {key: merged(before.get(key), each) for key, each in value.items()}
    return value


def applied(cure, options):
    """The options, with the cure added to what they already say."""
    if cure.name == "missing":
        return options | {"missing": [*options.get("missing", ()), *cure.value]}
    return merged(options, {cure.name: cure.value})


def follow(read, source, options, true):
    """Try every cure that is offered; then go on with the true one, until none is offered."""
    for _ in range(4):
        result, said = attempt(read, source, options)
        offered = [(line, cure) for line in said for cure in offered_by(line) if not cure.is_open]
        for line in said:
            assert not re.search(r"\w=|[{}]", line.worded(page_voice({}))), line
            assert all(cure.function == read.__name__ for cure in offered_by(line)), line
            assert all(map(VOICE.spell, offered_by(line))), line
        for line, cure in offered:
            if cure.name != "crs":  # an example: only the user knows the projection
                assert line not in attempt(read, source, applied(cure, options))[1], cure
        chosen = [cure for _, cure in offered if any(text in str(cure) for text in true)]
        if not chosen:
            assert result is not None, said
            return result, options
        options = applied(chosen[0], options)
    pytest.fail(f"The cures go round in a circle: {said}")


def flags_of(options, function):
    return " ".join(VOICE.spell(Keyword(*option, function)) for option in options.items())


def through_the_command(text):
    """The keywords that these flags give."""
    app, found = typer.Typer(), {}

    @app.command()
    @opt.takes_reading
    @opt.takes_adults
    def command(*, reading: dict[str, Any], adults: opt.Adults):
        found.update(reading | adults.reading)

    assert CliRunner().invoke(app, shlex.split(text)).exit_code == 0, text
    return found


def densities(survey):
    per_m2 = "count_unit" in survey and set(survey.count_unit) == {"eggs/m2"}
    return survey[STAGES].mul(1 if per_m2 else survey.depth_m / survey.volume_m3, axis=0).fillna(0)


@pytest.mark.parametrize("case", CASES)
def test_the_cures_lead_to_the_clean_survey(tows, case):
    table, start, true, *scale = CASES[case](tows.copy())
    start["check_positions"] = False
    survey, options = follow(dg.read_survey, table, start, true)
    assert options != start
    given = {name: value for name, value in options.items() if name != "counts"}
    if "%" not in str(given):  # which a Windows shell would not leave alone
        flags = flags_of(given, "read_survey")
        typed = through_the_command(flags) | {"counts": start.get("counts")}
        assert attempt(dg.read_survey, table, typed)[0].equals(survey)
    survey = survey.iloc[np.lexsort((-survey.geometry.y, survey.geometry.x))]
    np.testing.assert_allclose(survey.get_coordinates(), tows[["lon", "lat"]])
    np.testing.assert_allclose(survey.temperature_c, tows.temperature_c)
    np.testing.assert_allclose(densities(survey) * (scale or [1])[0], densities(tows))


FISH = pd.DataFrame(
    {
        "Lance": [1, 1, 1, 2, 2, 2, 2],
        "Sexo": [2, 2, 1, 2, 2, 1, 3],
        "Peso total": [50, 60, 110, 40, 60, 100, 9],
        "Peso gónada": [5, 6, None, 4, 6, None, None],
        "POF": [1, -9, None, -9, -9, None, None],
    }
)


@pytest.mark.parametrize("fish", [FISH, FISH.assign(Sexo=FISH.Sexo.map({1: 2, 2: 1, 3: 3}))])
def test_the_cures_for_adults(fish):
    table, options = follow(dg.read_adults, fish, {}, ["'sex'", "'none'"])
    with collect_warnings():
        adults = dg.adult_parameters(table)
    assert (adults.sex_ratio.value, adults.spawning_fraction.value) == (0.5, pytest.approx(1 / 12))
    flags = flags_of(options, "read_adults")
    assert dg.read_adults(fish, **through_the_command(flags)).equals(table)


def test_the_command_takes_codes_and_constants_and_names_its_own_flags(tmp_path):
    fish = FISH.assign(Oocytes=[300, 300, None, 300, 300, None, None])
    fish.loc[4, ["Peso total", "Peso gónada"]] = [70, 7]
    fish.to_csv(path := tmp_path / "fish.csv", index=False)
    with pytest.raises(dg.DepmError) as error:
        opt.Adults(str(path), {}, {}).parameters()
    said = error.value.message.worded(VOICE)
    assert "--code sex:F=2 --code sex:M=1 --code sex:unknown=3" in said
    assert "--adult-constant subsample_g=YOURS" in said
    flags = "--code sex:F=2 --code sex:M=1 --code sex:unknown=3 --code pof_day:none=-9"
    typed = through_the_command(f"{flags} --adult-constant subsample_g=0.1 --pof-days 1")
    with collect_warnings():
        adults = opt.Adults(str(path), {}, typed).parameters()
    assert adults.spawning_fraction.value == 1 / 4
    assert adults.relative_fecundity.value == pytest.approx(300)  # gonads are a tenth of each fish


@pytest.mark.parametrize("case", CASES)
def test_a_reader_with_no_options_is_still_told_what_to_do(tows, case):
    table, start, *_ = CASES[case](tows.copy())
    for line in attempt(dg.read_survey, table, start | {"check_positions": False})[1]:
        assert any(cure.otherwise for cure in line.cures) or re.search(
            r"\. (Correct|Add|Write|Give|Look)\b", line.worded(page_voice({}))
        ), line


def test_a_files_own_text_offers_no_cure(tows):
    table = tows.rename(columns={"lon": "dayfirst=True"})
    assert offered_by(dg.io.inspect_file(table).error) == [
        Keyword("columns", {"lon": ...}, "read_survey")
    ]


def test_a_net_of_unknown_size_may_be_given_by_its_diameter(tows, read):
    table = tows.drop(columns="volume_m3").assign(flow_revs=1000, flow_calibration=0.1)
    wanted = Keyword("constants", {"net_diameter_m": ...}, "read_survey")
    assert wanted in offered_by(dg.io.inspect_file(table).error)
    survey = read(table, constants={"net_diameter_m": 0.6})
    np.testing.assert_allclose(survey.volume_m3, 100 * np.pi * 0.3**2)


def test_the_other_order_of_dates_is_offered_only_if_it_fits_them_all(tows):
    def offered(*dates):
        found = dg.io.inspect_file(tows.assign(time=list(dates) * 12), dayfirst=True)
        return [(cure.name, cure.value) for cure in offered_by(found.error)]

    assert offered("03/04/2019", "03/25/2019") == [("dayfirst", False)]
    assert offered("25/03/2019", "03/25/2019") == []


def test_a_survey_holds_its_findings_with_their_cures_however_it_is_read(tows, save):
    tows.loc[1, "stage_2"] = 999
    path = save(tows.assign(Note="año"), encoding="cp1252")
    with collect_warnings():
        survey = dg.read_survey(path)
        others = [
            dg.read_survey(survey),
            dg.read_survey(survey, timezone="UTC"),
            dg.io.inspect_file(path).survey,
            each_survey(path)[0].survey,
        ]
    encoding, code = held(survey)
    assert (encoding.grave, code.grave, code.where) == (False, True, "Reading the tows")
    assert offered_by(code.advice) == [Keyword("missing", [999], "read_survey")]
    for other in others:
        assert all(finding in held(other) for finding in (encoding, code))


def test_fish_hold_their_findings_with_their_cures():
    fish = FISH.assign(Sexo=list("FFMFFMU"), POF=[1, 0, None, 0, 0, None, None])
    with collect_warnings():
        table = dg.read_adults(fish)
        again = dg.read_adults(table)
    (finding,) = held(table)
    assert (finding.where, finding.grave) == ("Reading the adults", True)
    cure = Keyword("codes", {"pof_day": {"none": 0}}, "read_adults")
    assert offered_by(finding.advice) == offered_by(inspect_adults(fish).warnings[0]) == [cure]
    assert finding in held(again)


@pytest.mark.parametrize(("unstaged", "grave"), [(1, False), (2, True)])
def test_eggs_with_no_stage_are_grave_from_a_tenth(tows, read, unstaged, grave):
    table = tows.drop(columns=STAGES).assign(stage_1=9, stage_2=9, unstaged=unstaged)
    assert [finding.grave for finding in held(read(table))] == [grave]


@pytest.mark.parametrize(
    ("columns", "name", "value"),
    [
        ({"Density (eggs/10m2)": 30}, "eggs", 3),
        ({"Density": 30, "count_unit": "eggs"}, "eggs", 30),
        ({"Density": 30, "count_unit": "eggs/10m2"}, "eggs", 3),
        ({"eggs": 3, "Fraction sorted (%)": 25}, "eggs", 12),
        ({"eggs": 3, "subsample_fraction": 0.25}, "eggs", 12),
        (
            {"eggs": 3, "flow_revs": 900, "flow_calibration (revs/m)": 9, "net_area_m2": 0.5},
            "volume_m3",
            50,
        ),
    ],
)
def test_the_cures_in_the_file_work(tows, read, columns, name, value):
    table = tows[["lon", "lat", "depth_m"]].assign(**columns)
    np.testing.assert_allclose(read(table)[name], value)
