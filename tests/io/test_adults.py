import shutil
from importlib.resources import files

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from benchmarks import study_megs_adults
from depm_geo.errors import InputWarning
from depm_geo.io._adults._read_adults import inspect_adults

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.DepmWarning", "error::RuntimeWarning")

FISH = """\
sample,sex,weight_g,gonad_weight_g,hydrated,pof_day,batch_fecundity
01,F,44.5,4.5,yes,none,12000
01,F,56,6,no,1,
01,M,100.5,,,,
02,F,66,6,yes,none,18000
02,F,54,4,no,none,
02,F,80,10,yes,,21000
02,M,49.5,,,,
"""
# Eggs are 300 × gonad-free weight; four ovaries were read, and show three spawnings.
EXPECTED = ((3 * 0.5 + 4 * 200 / 249.5) / 7, 3 / 12, 300 * 270 / 300.5)


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "fish.csv").write_text(text, encoding=encoding)
        return dg.read_adults(tmp_path / "fish.csv", **options)

    return from_text


def parameters(table):
    adults = dg.adult_parameters(table)
    return adults.sex_ratio.value, adults.spawning_fraction.value, adults.relative_fecundity.value


def test_the_2009_file_reads_as_it_is():
    path = files("depm_geo") / "datasets" / "published" / "adult_samples_2009.csv"
    samples = dg.read_adults(str(path))
    adults = dg.adult_parameters(samples)
    assert round(adults.spawning_fraction.value, 4) == 0.1557
    assert adults.sources[0]["name"] == "adult_samples_2009.csv"
    assert len(adults.sources[0]["sha256"]) == 64
    assert samples["location"][0] == "Scotts Cove"


def test_a_clean_file_and_reading_it_twice(read):
    fish = read(FISH)
    assert parameters(fish) == pytest.approx(EXPECTED)
    assert fish["sample"][0] == "01"
    assert parameters(dg.read_adults(fish)) == pytest.approx(EXPECTED)
    assert parameters(read(fish.to_csv(index=False))) == pytest.approx(EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheet_as_people_keep_it(read, encoding):
    header = "Haul;SEX;Total weight (g);Ovary wt;Hydrated;POF age;Fecundity\n"
    body = FISH.partition("\n")[2].replace(",", ";").replace(".", ",").replace(";F;", ";female;")
    fish = read(f"Sardine, été 2024\n\n{header}{body}\n", encoding)
    assert parameters(fish) == pytest.approx(EXPECTED)
    assert fish.attrs["columns"]["gonad_weight_g"] == "Ovary wt"


@pytest.mark.parametrize("suffix", [".tsv", ".xlsx", ".gpkg", ".geojson", ".tab", ".shp", ".zip"])
def test_every_format(read, tmp_path, suffix):
    short = {"gonad_weight_g": "gonad_wt", "batch_fecundity": "fecundity"}
    table, path = read(FISH).rename(columns=short), tmp_path / f"adults{suffix}"
    layer = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy([135] * 7, [-35] * 7), crs=4326)
    if suffix == ".tsv":
        table.to_csv(path, sep="\t", index=False)
    elif suffix == ".xlsx":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"note": ["see over"]}).to_excel(book, sheet_name="Notes")
            table.to_excel(book, sheet_name="Fish", index=False)
        assert len(dg.read_adults(path, sheet="Fish")) == 7
    elif suffix == ".zip":
        (tmp_path / "parts").mkdir()
        layer.to_file(tmp_path / "parts" / "adults.shp")
        shutil.make_archive(str(tmp_path / "adults"), "zip", tmp_path / "parts")
    elif suffix == ".tab":
        # MapInfo has no blank number, so such columns are kept as text.
        texts = table.astype(object).map(lambda cell: "" if pd.isna(cell) else str(cell))
        gpd.GeoDataFrame(texts, geometry=layer.geometry).to_file(path)
    else:
        layer.to_file(path)
    assert parameters(dg.read_adults(path)) == pytest.approx(EXPECTED)


def test_codes_units_and_a_counted_subsample(read):
    text = """\
Boat,Set,Sex,Weight (kg),Ovary-free weight (g),Mat,POF,Oocytes,Subsample wt (mg)
A,1,2,0.0445,40,4,-9,800,300
A,1,2,0.056,50,3,1,,
A,1,1,0.1005,,3,,,
A,1,3,0.02,,1,,,
B,1,2,0.066,60,4,-9,300,100
B,1,2,0.054,50,3,-9,,
B,1,2,0.08,70,4,,210,100
B,1,2,0.01,9,1,-9,,
B,1,1,0.0495,,2,,,
"""
    fish = read(
        text,
        columns={"sample": ["Boat", "Set"], "mature": "Mat", "hydrated": "Mat"},
        codes={
            "sex": {"M": 1, "F": 2, "unknown": 3},
            "mature": [2, 3, 4],
            "hydrated": 4,
            "pof_day": {"none": -9},
        },
    )
    assert parameters(fish) == pytest.approx(EXPECTED)


def test_a_blank_pof_is_not_guessed(read):
    text = FISH.replace("none", "")
    with pytest.raises(dg.DepmError, match=r"rows 2, 5, 6, 7.*no POFs or not examined"):
        read(text)
    assert parameters(read(text, codes={"pof_day": {"none": ""}}))[1] == pytest.approx(4 / 15)


def test_a_zero_that_may_mean_no_pofs(read):
    text = FISH.replace("none", "0").replace("yes,,", "yes,0,")
    with pytest.warns(InputWarning, match="If 0 means no POFs"):
        read(text)
    assert parameters(read(text, codes={"pof_day": {"none": 0}}))[1] == pytest.approx(4 / 15)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",F,", ",2,", "not F or M.*codes="),
        ("none", "-9", "no POFs, or not examined"),
        ("44.5", "-999", r"row 2.*missing=\[-999\]"),
        ("56,6", "5,6", "row 3.*whole fish.*drop_impossible"),
        (",yes,", ",4,", "neither yes nor no"),
        ("02,M", ",M", "row 8.*sample is blank"),
        ("sample,", "batch no,", "No column was found for sample"),
        ("sex,", "kind,", "No column was found for sex"),
        ("batch_fecundity", "females", "both for sex"),
        ("gonad_weight_g", "Weight", "could each be weight_g"),
    ],
)
def test_each_fault_names_its_place_and_cure(read, old, new, words):
    with pytest.raises(dg.DepmError, match=words):
        read(FISH.replace(old, new))


def test_all_faults_come_at_once(read):
    with pytest.raises(dg.DepmError, match="3 problems"):
        read(FISH.replace("44.5", "big").replace("02,M", "02,X").replace(",1,", ",36,"))


def test_impossible_rows_are_dropped_only_when_asked(read):
    with pytest.warns(InputWarning, match="row 9.*left out"):
        fish = read(FISH + "02,F,5,6,no,1,\n", drop_impossible=True)
    assert parameters(fish) == pytest.approx(EXPECTED)


def test_several_species_or_years(read):
    table = read(FISH).assign(Species=["Sardine"] * 6 + ["Anchovy"], Year=[2023] * 3 + [2024] * 4)
    with pytest.raises(dg.DepmError, match="several species"):
        dg.read_adults(table)
    with pytest.warns(InputWarning, match="2023, 2024 will be pooled"):
        assert len(dg.read_adults(table, where={"species": "sardine"})) == 6


def test_a_column_left_unread_cannot_pass_for_ours(read):
    fish = read(FISH, columns={"batch_fecundity": None})
    assert np.isnan(parameters(fish)[2])
    assert "batch_fecundity_unread" in fish
    with pytest.warns(InputWarning, match="might be mature"):
        dg.read_adults(fish.assign(Maturation=3))


def test_hydrated_females_in_a_summary_are_not_guessed(read):
    text = "Females,Hydrated,Day 0,Day 1,Day 2\n50,2,3,5,5\n50,1,4,5,5\n"
    with pytest.raises(dg.DepmError, match="may or may not"):
        read(text)
    assert parameters(read(text, columns={"hydrated": "Hydrated"}))[1] == pytest.approx(30 / 300)
    assert parameters(read(text, columns={"hydrated": None}))[1] == pytest.approx(27 / 300)


@pytest.mark.parametrize(
    "codes", [[1], {"sex": 2}, {"sex": {1: "M"}}, {"sex": {"F": 1, "M": 1}}, {"age": 1}]
)
def test_bad_codes(read, codes):
    with pytest.raises(dg.DepmError, match="codes"):
        read(FISH, codes=codes)


def test_the_megs_adults_against_that_groups_values(reference_data):
    with pytest.warns(InputWarning, match="whole fish"):
        fish = study_megs_adults.read_fish(reference_data / "megs" / "mackerel_adults_2022.csv")
    adults = dg.adult_parameters(fish, days=(1, 2))
    assert adults.sex_ratio.low < 0.512 < adults.sex_ratio.high
    assert adults.spawning_fraction.low < 0.145 < adults.spawning_fraction.high
    assert adults.relative_fecundity.low < 26.336 < adults.relative_fecundity.high
    with pytest.warns(dg.errors.AssumptionWarning, match="over-sampled"):
        dg.adult_parameters(fish)


@pytest.mark.parametrize("column", ["Oocytes", "Batch fecundity"])
def test_a_female_with_no_oocytes_still_counts(read, column):
    table = read(FISH).drop(columns="batch_fecundity")
    batches = np.array([12000, 0, 0, 18000, 0, 21000, np.nan])
    table[column] = batches * (0.1 / table.gonad_weight_g.fillna(1) if column == "Oocytes" else 1)
    with pytest.warns(InputWarning, match="index 1, 4.*still count"):
        fish = dg.read_adults(table, constants={"subsample_g": 0.1})
    assert parameters(fish) == pytest.approx(EXPECTED)


def test_spanish_headers_and_words(read):
    body = FISH.partition("\n")[2].replace(",F,", ",H,").replace("yes", "sí")
    header = "Lance,Sexo,Peso total (g),Peso gónada,Hidratada,FPO,Fecundidad parcial\n"
    assert parameters(read(header + body)) == pytest.approx(EXPECTED)


def test_inspection_lists_the_codes(read):
    found = inspect_adults(read(FISH).assign(sex=[2, 2, 1, 2, 2, 2, 1]))
    assert (found.table, found.codes["sex"], found.columns["sample"]) == (
        None,
        ("1", "2"),
        "sample",
    )
    assert "codes={'sex': {'F': 2, 'M': 1}}." in found.error
