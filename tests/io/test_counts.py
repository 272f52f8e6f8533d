import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def long(tows, stages):
    table = tows.melt(tows.columns.difference(stages), var_name="Stage", value_name="Count")
    return table.assign(Stage=table.Stage.str.replace("_", " "))


def test_long(long, save, same, read):
    assert same(save(long)).station[6] == "007"
    assert read.said == ""
    same(long.drop(columns="station"))


def test_long_with_only_the_stages_that_were_found(long, same, refusal):
    empty = (long.groupby("station").Count.transform("sum") == 0) & (long.Stage == "stage 1")
    long = long.assign(Stage=long.Stage.mask(empty), Count=long.Count.mask(empty))
    long = long[(long.Count > 0) | empty].sort_values("station")
    assert "stages without a count, in a file that has no zero at all" in refusal(long)
    same(long, blank_counts="zero")


def test_faults_in_a_long_table(long, save, refusal):
    long.loc[24, "Stage"] = "I"
    long.loc[25, "Stage"] = "late"
    long.loc[26, "depth_m"] = 5
    message = refusal(save(long))
    assert "rows 2, 26 ('stage 1', 'I'): a station has this stage more than once" in message
    assert "row 27 ('late'): not a stage" in message
    assert "depth_m differs between the rows of one station" in message


def test_two_tables(tows, stages, long, save, same):
    stations = save(tows.drop(columns=stages))
    wide = tows[["station", *stages]].assign(station=tows.station.astype(int))[::-1]
    survey = same(stations, counts=save(wide, "counts.csv"))
    assert [each["name"] for each in survey.attrs["sources"]] == ["tows.csv", "counts.csv"]
    same(stations, counts=long[["station", "Stage", "Count"]])


def test_two_sheets_with_the_factor_beside_the_tows(tows, stages, tmp_path, same):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as writer:
        stations = tows.drop(columns=stages).assign(**{"Raising factor": 4})
        stations.to_excel(writer, sheet_name="Tows", index=False)
        (tows.set_index("station")[stages] / 4).to_excel(writer, sheet_name="Eggs")
    same(tmp_path / "a.xlsx", counts_sheet="Eggs")


def test_stations_in_only_one_of_two_tables(tows, stages, save, same, read, refusal):
    stations, counts = tows.drop(columns=stages), tows[["station", *stages]]
    assert read(stations, counts=counts[1:]).loc[0, stages].isna().all()
    assert "not among the counts" in read.said
    positive = counts[counts[stages].sum(axis=1) > 0]
    assert "list no empty tow" in refusal(stations, counts=positive)
    same(stations, counts=positive, blank_counts="zero")
    message = refusal(stations[1:], counts=save(counts, "eggs.csv"))
    assert "eggs.csv: Column 'station', row 2 ('001'): no such station" in message
    assert "more than once" in refusal(stations, counts=pd.concat([counts, counts[:1]]))


def test_where_leaves_out_the_counts_of_other_tows(tows, stages, read):
    stations = tows.drop(columns=stages).assign(Period=tows.index // 12)
    survey = read(stations, counts=tows[["station", *stages]], where={"Period": 1})
    assert survey.stage_2.tolist() == tows.stage_2[12:].tolist()


@pytest.mark.parametrize("header", ["Subsampling factor", "Fraction sorted"])
def test_subsampling(tows, stages, save, same, read, header):
    factor = np.where(tows.index % 2, 4, 1)
    raw = tows.assign(**tows[stages].div(factor, axis=0))
    raw[header] = factor if "factor" in header else 1 / factor
    survey = same(raw)
    assert read(save(survey))[stages].equals(survey[stages])  # not raised a second time


def test_doubtful_subsampling(tows, stages, same, refusal):
    tows["Raising factor"] = 2.0
    raised = tows.rename(columns={name: f"Raised {name}" for name in stages})
    columns = {name: f"Raised {name}" for name in stages}
    assert "may or may not be raised" in refusal(raised, columns=columns)
    same(raised, columns=columns | {"subsample_factor": None})
    tows.loc[:2, "Raising factor"] = [np.nan, np.nan, 0.25]
    message = refusal(tows)
    assert "index 1: blank in a tow with eggs" in message
    assert "index 2 ('0.25'): this would make the counts smaller" in message


def test_densities(tows, stages, same, read):
    per_m3 = tows[stages].div(tows.pop("volume_m3"), axis=0)
    rest = tows.drop(columns=stages)
    same(rest.join((per_m3 * 100).add_suffix(" (eggs/100 m³)")))
    per_m2 = rest.join(per_m3.mul(rest.depth_m, axis=0)).assign(depth_m=0)
    assert set(same(per_m2, units={"counts": "eggs/m2"}).count_unit) == {"eggs/m2"}
    assert "densities, which do not need it" in read.said


def test_a_density_needs_its_unit(tows, stages, refusal):
    assert "gives no unit" in refusal(tows.drop(columns=stages).assign(Density=1.5))
    assert "different units" in refusal(tows.rename(columns={"stage_1": "Stage 1 per m2"}))


def test_a_blank_is_not_a_zero(tows, stages, save, same, read, refusal):
    blanks = tows.assign(**tows[stages].replace(0, np.nan))
    assert "blank_counts='zero'" in refusal(blanks)
    same(blanks, blank_counts="zero")
    assert read(blanks, blank_counts="missing").loc[0, stages].isna().all()
    tows.loc[1, "stage_4"] = np.nan
    assert np.isnan(read(save(tows)).stage_4[1])
    assert "Row 3: blank counts were kept as not counted" in read.said


def test_a_stage_that_is_not_recognised_is_not_dropped(tows, same, refusal):
    half = tows.pop("stage_3") / 2
    tows = tows.assign(**{"Stage 3A": half, "Stage 3B": half})
    assert "look like egg stages but were not read: 'Stage 3A', 'Stage 3B'" in refusal(tows)
    assert "To add them up, give columns={'stage_3': 'Stage 3A + Stage 3B'}" in refusal(
        tows, columns={"stage_3": ["Stage 3A", "Stage 3B"]}
    )
    same(tows, columns={"stage_3": "Stage 3A + Stage 3B"})


def test_a_total_that_the_stages_do_not_explain(tows, stages, read):
    tows["Total eggs"] = tows[stages].sum(axis=1) + 3 * (tows.index == 4)
    read(tows)
    assert "'Total eggs', index 4 ('3'): not the sum of the stages" in read.said


def test_rows_that_differ_in_size_are_added_up(tows, stages, same):
    parts = [tows.assign(**tows[stages] * share, Length=mm) for share, mm in ((0.25, 1), (0.75, 2))]
    rows = pd.concat(parts)
    same(rows)
    same(rows.rename(columns={"station": "Haul"}))
    same(tows.drop(columns=stages), counts=rows[["station", "Length", *stages]])


def test_a_join_is_never_told_to_do_without_names(tows, stages, refusal):
    counts = tows[["station", *stages]]
    message = refusal(tows.drop(columns=stages), counts=pd.concat([counts, counts[:1]]))
    assert "add_rows=True" in message
    assert "None" not in message


def test_stations_named_by_line_and_number(tows, stages, same):
    tows = tows.assign(Line=90 + tows.index // 6, station=tows.index % 6)
    assert same(tows).station[7] == "91-1"
    same(tows.drop(columns=stages), counts=tows[["Line", "station", *stages]][::-1])


@pytest.mark.parametrize(("unit", "size"), [("eggs/m2", 1), ("eggs/100m3", 100)])
def test_densities_are_known_by_their_arithmetic(tows, stages, refusal, unit, size):
    per_egg = size * (tows.depth_m if unit == "eggs/m2" else 1) / tows.volume_m3
    dense = tows.assign(**(tows[stages] / 4).mul(per_egg, axis=0).round(2))
    assert f"become whole when read as {unit} " in refusal(dense)


def test_fractions_of_an_egg_are_questioned_unless_raised(tows, stages, read):
    read(tows.assign(**tows[stages] * 0.0713))
    assert "some are between 0 and 1, as if they were densities" in read.said
    read(tows.assign(**tows[stages] * 0.0713), units={"counts": "eggs"})
    assert read.said == ""
    read(tows.assign(**{"Raising factor": 1.37}))
    assert read.said == ""


def test_a_density_is_not_raised_again(tows, stages, read):
    table = tows[["lon", "lat"]].assign(eggs_10m2=100.0, standard_haul_factor=5, percent_sorted=0.5)
    for each in (table, table.assign(**{"Raising factor": 2}), table.assign(egg_count=10)):
        survey = read(each)
        assert (set(survey.eggs), read.said) == ({10}, "")
        assert not {"depth_m", "volume_m3"} & set(survey)
    read(table, columns={"subsample_factor": "standard_haul_factor"})
    assert "densities, which are raised already" in read.said


def test_names_and_stages_that_another_program_respelt(tows, stages, long, save, same):
    counts = long.assign(station=long.station.astype(float), Stage=long.Stage.str[6:].astype(float))
    same(tows.drop(columns=stages), counts=save(counts[["station", "Stage", "Count"]]))
    named = tows.assign(station="Bahía " + tows.station)
    counts = named[stages].assign(station="Bahi\u0301a\xa0" + tows.station)
    same(named.drop(columns=stages), counts=counts)


@pytest.mark.parametrize(
    ("header", "value", "vague"),
    [
        *((name, 0.5, False) for name in ("Fracción analizada", "Fração triada", "Fraction triée")),
        *((name, 2, False) for name in ("Fator de elevação", "Facteur d'élévation")),
        *((name, 0.5, True) for name in ("Fracción", "Fração", "Alícuota", "Sous-échantillon")),
        ("Submuestra", 2, True),
        ("Alíquota (%)", 50, True),
    ],
)
def test_subsampling_in_other_languages(tows, read, header, value, vague):
    table = tows[["lon", "lat"]].assign(Huevos=40, **{header: value})
    assert set(read(table).eggs) == {80}
    assert ("taken for subsampling" in read.said) == vague


@pytest.mark.parametrize(
    ("header", "value"),
    [("% analizado", 50), ("Fracción de huevos vista", "1/2"), ("Coef. elevação", 2)],
)
def test_what_may_be_subsampling_is_questioned(tows, read, header, value):
    assert set(read(tows[["lon", "lat"]].assign(Huevos=40, **{header: value})).eggs) == {40}
    assert "may be subsampling" in read.said
