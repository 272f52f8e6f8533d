import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo.io import inspect_file
from depm_geo.io._words._fields import stated_unit
from depm_geo.io._words._units import COUNTS, unit_key


@pytest.fixture
def places(tows):
    return tows[["lon", "lat", "depth_m", "volume_m3"]][:3]


@pytest.mark.parametrize(
    ("header", "density", "power"),
    [
        ("Eggs per 0.05 m2", 800, 2),
        ("Eggs per .05 m2", 800, 2),
        ("Huevos/0,05m2", 800, 2),
        ("eggs_per_0_05_m2", 800, 2),
        ("Eggs (0.05 m⁻²)", 800, 2),
        ("Eggs per 0.05 m2 (raw)", 800, 2),
        ("Ovos por 0,1 m²", 400, 2),
        ("Eggs .1 m2", 400, 2),
        ("Eggs per 1.0 m2", 40, 2),
        ("Eggs per 2.5 m2", 16, 2),
        ("Huevos por 10 metros cuadrados", 4, 2),
        ("Eggs per 50 m3", 0.8, 3),
        ("Eggs/1,000 m3", 0.04, 3),
        ("Eggs/10³ m³", 0.04, 3),
    ],
)
def test_densities_per_any_size(places, read, header, density, power):
    for survey in (
        read(places.assign(**{header: 40})),
        read(places.assign(**{f"Sardine {header}": 40}), columns={"eggs": f"Sardine {header}"}),
    ):
        assert (survey.eggs[0], survey.count_unit[0]) == (pytest.approx(density), f"eggs/m{power}")


def test_the_size_may_be_stated_anywhere(places, save, read, refusal):
    assert read(places.assign(Eggs=40), units={"counts": "eggs/0,05m2"}).eggs[0] == 800
    assert read(places.assign(Eggs="40 eggs/0.05m2")).eggs[0] == 800
    assert read(places.assign(Eggs=40, count_unit="eggs/0.05 m2")).eggs[0] == 800
    assert read(save("lon,lat,Eggs\n,,eggs/0.05 m2\n132,-34,40\n")).eggs[0] == 800
    assert "eggs/0.05m2" in refusal(save("Eggs per 0.05 m2\nlon,lat,Eggs\n132,-34,40\n"))


@pytest.mark.parametrize(
    ("form", "size"),
    [("Stage {} m2", 1), ("stage_{}_10m2", 10), ("Stage {}/0.05m2", 0.05), ("S{} (n/0.1m2)", 0.1)],
)
def test_the_number_of_a_stage_is_not_a_size(places, stages, read, form, size):
    survey = read(places.assign(**{form.format(n): 40 for n in range(1, 11)}))
    np.testing.assert_allclose(survey[stages], 40 / size)


@pytest.mark.parametrize(
    "header",
    [
        *(
            "Eggs per 1/20 m2",
            "eggs_005m2",
            "Eggs 5 m2",
            "Eggs/2,500 m3",
        ),
        *("Eggs/m2 (x1000)", "Eggs per 0.05 m2 sardine", "Eggs per 500 cm2", "Eggs per 0.05"),
    ],
)
def test_a_number_in_a_unit_is_never_ignored(places, read, refusal, header):
    table, columns = places.assign(**{header: 40}), {"eggs": header}
    assert "not a known unit" in refusal(table, columns=columns)
    assert read(table, columns=columns, units={"counts": "eggs/0.05m2"}).eggs[0] == 800


@given(st.integers(1, 99_999), st.sampled_from(".,"), st.sampled_from(["/", " per ", "_por_"]))
def test_any_size(hundredths, mark, per):
    header = f"Eggs{per}{hundredths // 100}{mark}{hundredths % 100:02} m2"
    assert COUNTS[unit_key(stated_unit(header, COUNTS))].scale == pytest.approx(100 / hundredths)


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("Profundidad (brazas)", 182.88),
        ("Profundidade (BRACAS)", 182.88),
        ("Profondeur en brasses", 182.88),
        ("Profundidad (en pies)", 30.48),
        ("Profundidade_pés", 30.48),
        ("Profondeur (pieds)", 30.48),
    ],
)
def test_fathoms_and_feet(places, read, header, metres):
    table = places.drop(columns="depth_m").assign(eggs=1, **{header: 100})
    assert read(table).depth_m[0] == pytest.approx(metres)


def test_an_unknown_unit_lists_the_known_ones(places, read, refusal):
    table = places.drop(columns="depth_m").assign(eggs=1, **{"Depth (varas)": 1})
    offered = [option for cure in inspect_file(table).error.cures for option in cure.options]
    cures = [option for option in offered if option.name == "units"]
    depths = [read(table, units=cure.value).depth_m[0] for cure in cures]
    assert depths == [1, 0.01, 0.001, 1000, 0.3048, 1.8288]
    assert "'ft' or 'fathoms'" in refusal(table, units={"depth_m": "varas"})
