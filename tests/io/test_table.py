import pytest

import depm_geo as dg

MEASURES = "Station,Long,Lat,Time,Depth,Volume,SST"
ROMAN = "I,II,III,IV,V,VI,VII,VIII,IX,X"
BLANKS = "," * 9


@pytest.fixture
def body(tows):
    return tows.to_csv(index=False, header=False, lineterminator="\n")


@pytest.mark.parametrize(
    "heading",
    [
        f"Station,Position,,Time,Depth,Volume,SST,Egg stage{BLANKS}\n"
        ",Long,Lat,,(m),m3,°C,1,2,3,4,5,6,7,8,9,10",
        f"{MEASURES},Stage{BLANKS}\n,,,,,,,{ROMAN}",
        f"A title\nStation,Position,,Time,Depth,Volume,SST,Eggs{BLANKS}\n,Long,Lat,,,,,"
        + ",".join(f"Stage {n}" for n in range(1, 11)),
        f",,,,,,,Number of eggs by stage{BLANKS}\n{MEASURES},{ROMAN}",
    ],
)
def test_a_header_of_two_rows(save, body, same, heading):
    assert same(save(f"{heading}\n{body}")).station[0] == "001"


def test_a_header_of_two_rows_keeps_its_units_and_row_numbers(save, read, refusal):
    heading = "Position,,Depth,Eggs\nLong,Lat,ft,\n"
    assert read(save(f"{heading}132,-34,100,1\n")).depth_m[0] == pytest.approx(30.48)
    assert "row 4" in refusal(save(f"{heading}132,-34,100,1\n132,-35,0,1\n"))


@pytest.mark.parametrize(
    "words", ["Eggs per m2", "Counts are no./100 m³", "eggs m-2", "Numbers per square metre"]
)
def test_densities_that_only_a_title_or_footnote_admits_to(save, body, read, refusal, words):
    table = f"{MEASURES},{ROMAN}\n{body}"
    for text in (f",,,,,,,{words}\n{table}", f"{table}Note that: {words}\n"):
        assert words in refusal(save(text))
    assert set(read(save(text), units={"counts": "eggs/m2"}).count_unit) == {"eggs/m2"}


def test_other_units_in_a_title_say_nothing_of_the_eggs(save, body, same):
    same(save(f"Egg counts; chlorophyll in mg/m3\n{MEASURES},{ROMAN}\n{body}"))


def test_a_column_of_units(tows, refusal):
    assert "'eggs/m2'" in refusal(tows.assign(Units="eggs/m2"))


def test_stages_named_after_one_species_but_not_two(tows, stages, same, refusal):
    sardine = tows.rename(columns={name: f"Sardine St {name[6:]}" for name in stages})
    same(sardine)
    both = sardine.assign(**{f"Anchovy St {n}": 1 for n in range(1, 11)})
    assert "'Sardine St 1', 'Anchovy St 1'" in refusal(both)


def test_two_runs_of_numerals_under_two_species(save, refusal):
    text = ",,Anchovy,,,Sardine,,\nLon,Lat,I,II,III,I,II,III\n132,-34,1,2,0,4,5,6\n"
    assert "Several sets of columns" in refusal(save(text))


@pytest.mark.parametrize("header", ["% sorted", "Raising", "Prop counted", "MacFactor"])
def test_subsampling_that_was_not_applied_is_named(tows, read, header):
    read(tows.assign(**{header: 0.5}))
    assert f"{header!r} may be subsampling" in read.said
    read(tows.assign(**{header: 0.5}), columns={"subsample_factor": None})
    assert read.said == ""
    read(tows.assign(**{header: 1}))
    assert read.said == ""


def test_a_total_that_may_count_anything(tows, stages, read, refusal):
    unstaged = tows.drop(columns=stages).assign(Total=5)
    read(unstaged)
    assert "'Total' was taken for the count of eggs" in read.said
    unstaged["Sardine eggs"] = 3
    assert "could each be the eggs" in refusal(unstaged)
    assert set(read(unstaged, columns={"eggs": "Sardine eggs"}).eggs) == {3}


def test_a_slipped_decimal_point_is_named(tows, save, read):
    tows.loc[3, "depth_m"], tows.loc[5, "volume_m3"] = 6700, 0.12
    read(save(tows))
    assert "row 5 ('6700.0'): far from most" in read.said
    assert "row 7 ('0.12'): far from most" in read.said


def test_an_exported_assessment_gives_its_stations_and_its_boundary(tows, read, tmp_path):
    result = dg.assess(read(tows), adults="southern_sardine", p0=100)
    for name in ("result.gpkg", "result.xlsx"):
        dg.export(result, tmp_path / name)
        assert read(tmp_path / name).volume_m3.tolist() == tows.volume_m3.tolist()
    assert dg.io.read_polygons(tmp_path / "result.gpkg").geometry[0].equals(result.boundary)


def test_inspection_says_what_egg_production_still_needs(tows):
    assert "also needs: volume_m3." in repr(dg.io.inspect_file(tows.drop(columns="volume_m3")))
    assert "also needs" not in repr(dg.io.inspect_file(tows))
