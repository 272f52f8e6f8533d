import hashlib
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo import DepmError, Species
from depm_geo._editing._code import literal
from depm_geo._editing._scenario_values import decode, encode
from depm_geo.species import PRESETS, as_species

AGES = "temperature_c,stage_1,stage_2,stage_3,hatching\n10,8,32,64,90\n20,2,8,16,40\n"


def read(text, **options):
    return Species.from_file(io.StringIO(text), **options)


@pytest.mark.parametrize("name", PRESETS)
def test_what_is_written_reads_back(name, tmp_path):
    species = replace(Species.preset(name), name=f"={name}", z_prior=dg.Estimate(0.3, 0.1))
    path = tmp_path / ("ages.xlsx" if len(name) % 2 else "ages.csv")
    species.to_file(path)
    back = as_species(str(path))
    celsius = np.linspace(*back.temperature_range_c, 37)
    for one, other in ((back, species), (back._smoothed(), species._smoothed())):
        np.testing.assert_allclose(one.limits_h(celsius), other.limits_h(celsius), rtol=1e-3)
        np.testing.assert_allclose(one.ages_h(celsius), other.ages_h(celsius), rtol=1e-3)
    for field in ("name", "n_stages", "p0_stages", "spawning_hour", "source"):
        assert getattr(back, field) == getattr(species, field)
    assert (back.z_prior.value, back.z_prior.se) == (0.3, 0.1)
    assert back.sources[0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_spreadsheet_as_people_type_it(tmp_path):
    path = tmp_path / "anchoa.csv"
    rows = [
        "Incubación de 2019",
        "TEMPERATURA (°C);Estadio I (días);Estadio II (días);Eclosión (días);Spawning hour",
        "16,5;0,25;1;2;21:30",
        "12,5;1;4;8;",
    ]
    path.write_bytes("\r\n".join(rows).encode("cp1252"))
    with pytest.warns(dg.errors.InputWarning, match="cp1252"):
        species = as_species(path)
    assert species.ages_h(14.5) == pytest.approx([12, 48])
    assert (species.name, species.spawning_hour) == ("anchoa", 21.5)
    assert species.temperature_range_c == (12.5, 16.5)


@pytest.mark.parametrize(
    ("header", "row", "limits", "p0_stages"),
    [
        ("End of stage 1,End of stage 2", "20,50", [0, 20, 50], (1, 2)),
        ("stage_1_end,stage_2_end,hatching", "20,50,50", [0, 20, 50], (1, 2)),
        ("stage_1_end,stage_2_end,hatching", "20,50,70", [0, 20, 50, 70], (2,)),
        ("stage_1_end,stage_2_end,stage_3_end,hatching", "20,,,70", [0, 20, np.nan, 70], (1,)),
        ("hatching", "70", [0, 70], ()),
    ],
)
def test_ends_of_stages_and_hatching(header, row, limits, p0_stages):
    species = read(f"from_c,to_c,{header}\n10,14,{row}\n")
    np.testing.assert_array_equal(species.limits_h(12), limits)
    assert species.p0_stages == p0_stages


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AGES.replace("32", "7"), r"(?i)stage_2.*row 2.*not above|row 2.*stage_2.*not above"),
        (AGES.replace(",16,", ",,"), "row 3.*blank"),
        (AGES.replace("32", "x"), "row 2"),
        (AGES.replace("20,", "10,"), "same temperature twice"),
        (AGES.replace("stage_2", "notes"), "lacks the column stage_2"),
        (AGES.replace("stage_2", "Stage 1B"), "Stage 1B"),
        (AGES.replace("hatching", "end"), "No column was found for hatching"),
        (AGES.replace("hatching", "hatching (days)"), "may not be hours"),
        ("temp,hatching\n10,4\n15,2\n", "may not be hours"),
        ("temp,hatching\n10,40\n", "two or more temperatures"),
        ("species,temp,hatching\na,10,40\nb,12,30\n", "one species"),
    ],
)
def test_a_bad_file_is_refused_by_name(text, message, tmp_path):
    (tmp_path / "ages.csv").write_text(text, encoding="utf-8")
    with pytest.raises(DepmError, match=message) as refusal:
        as_species(tmp_path / "ages.csv")
    assert "ages.csv" in str(refusal.value)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.1, 50), min_size=6, max_size=6), st.floats(-2, 40))
def test_stages_stay_in_order_between_and_beyond_the_rows(steps, celsius):
    ends = np.reshape(steps, (2, 3)).cumsum(axis=1)
    table = pd.DataFrame(ends, columns=["stage_1_end", "stage_2_end", "stage_3_end"])
    species = Species.from_table(table.assign(temperature_c=[10, 16]), name="x")
    assert (np.diff(species.limits_h(celsius)) > 0).all()


@pytest.mark.parametrize(
    "make",
    [
        lambda: read(AGES),
        lambda: read("from_c,to_c,stage_1_end,stage_2_end\n10,14,20,\n"),
        lambda: Species.from_egg_diameter(1.3),
        lambda: replace(Species.preset("horse_mackerel"), name="mine"),
    ],
)
def test_each_kind_of_species_is_saved_whole_in_a_scenario(make):
    species = make()
    back = decode(json.loads(json.dumps(encode(species), allow_nan=False)))
    assert back == species and back.sources == species.sources


@pytest.mark.parametrize("text", [AGES, "from_c,to_c,stage_1_end,stage_2_end\n10,14,20,\n"])
def test_a_table_of_ages_is_written_as_code(text):
    back = eval(literal(read(text)), {"dg": dg, "pd": pd})
    np.testing.assert_array_equal(back.limits_h([11, 30]), read(text).limits_h([11, 30]))
