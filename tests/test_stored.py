"""Every stored format, as editors save it and as hands spoil it."""

import copy
import json
import math
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._editing._drawn_water import PROXY_FILE, DrawnWater
from depm_geo._editing._scenario import read_scenario
from depm_geo._projects._area_choices import CHOICES_FILE, AreaChoices
from depm_geo._projects._cruises import CRUISES_FILE, Cruises
from depm_geo._projects._folder import Folder
from depm_geo._stored import MOST_BYTES, shaped
from depm_geo.biomass import HarvestRules
from depm_geo.design._journal import Journal
from depm_geo.design._log import SeaLog
from depm_geo.design._plan_file import read_plans

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")


def used_log(path):
    log = SeaLog(path)
    with suppress(dg.DepmError):  # a sound file may hold stations that give no area
        return repr(log), log.survey.to_csv()


TESTS = Path(__file__).parent
READERS = {
    "scenario": lambda path: read_scenario(path).now.result.biomass_t.value,
    "sea log": used_log,
    "design": lambda path: read_plans(path)[0].design.to_csv(),
    "harvest rules": lambda path: repr(HarvestRules.load(path)),
    "proxy": lambda path: PROXY_FILE.read(path, DrawnWater.from_dict).to_dict(),
    "project": lambda path: Folder(path.parent).record(path.name),
    "cruises": lambda path: CRUISES_FILE.read(path, Cruises.from_dict).to_dict(),
    "area choices": lambda path: CHOICES_FILE.read(path, AreaChoices.from_dict),
    "survey": lambda path: Folder(path.parent).record(path.name),
}
GONE = object()
SPOILT = [GONE, None, True, 0, -1, 0.5, 1e300, 10**400, math.nan, "", "x", "\ud800", [], [[1]]]
SPOILT += [[None], {}, {"x": 1}]


def records_in(path):
    text = path.read_text(encoding="utf-8")
    return list(map(json.loads, text.splitlines() if path.suffix == ".jsonl" else [text]))


def kind_of(path):
    return str(records_in(path)[0].get("format")).removeprefix("depm-geo ")


SAMPLES = [path for path in sorted(TESTS.rglob("*.json*")) if kind_of(path) in READERS]
ONE_OF_EACH = list({kind_of(path): path for path in SAMPLES}.values())


def each_of(samples):
    ids = [path.relative_to(TESTS).as_posix() for path in samples]
    return pytest.mark.parametrize("sample", samples, ids=ids)


def saved(records, path, encoding="utf-8"):
    text = "".join(json.dumps(each, ensure_ascii=False) + "\r\n" for each in records)
    path.write_bytes(text.encode(encoding, "backslashreplace"))
    return path


def places(value, at=()):
    """The path to each value, but for the middle of a list of plain values."""
    if isinstance(value, list) and not any(isinstance(each, dict) for each in value):
        value = value[:2]
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*at, key)
            yield from places(value[key], (*at, key))


def with_value(records, place, value):
    inner = records = copy.deepcopy(records)
    for key in place[:-1]:
        inner = inner[key]
    if value is GONE:
        del inner[place[-1]]
    else:
        inner[place[-1]] = value
    return records


def test_every_format_has_a_sample():
    assert set(map(kind_of, SAMPLES)) == set(READERS)


@each_of(SAMPLES)
@settings(max_examples=30)
@given(data=st.data())
def test_any_spoilt_value_gives_a_result_or_an_error_that_names_the_file(sample, data):
    records, said = records_in(sample), sample.name
    place = data.draw(st.sampled_from(list(places(records))))
    spoilt = with_value(records, place, data.draw(st.sampled_from(SPOILT)))
    with tempfile.TemporaryDirectory() as folder:
        try:
            READERS[kind_of(sample)](saved(spoilt, Path(folder, sample.name)))
        except dg.DepmError as error:
            said = str(error)
    assert sample.name in said


@each_of(ONE_OF_EACH)
def test_any_encoding_and_any_spelling_of_the_version_read_the_same(sample, tmp_path):
    head, *rest = records_in(sample)
    read, version = READERS[kind_of(sample)], head.pop("version", 0) or head.pop("format_version")
    expected = read(Path(shutil.copy(sample, tmp_path)))
    for key, spelt, encoding in (
        ("version", float(version), "utf-8-sig"),
        ("format_version", str(version), "utf-16"),
        ("version", f"{version}.0", "utf-16-be"),
    ):
        assert (
            read(saved([head | {key: spelt}, *rest], tmp_path / sample.name, encoding)) == expected
        )


@each_of(ONE_OF_EACH)
def test_a_later_version_another_kind_and_a_huge_file_are_refused(sample, tmp_path):
    head, *rest = records_in(sample)
    read, path = READERS[kind_of(sample)], tmp_path / sample.name
    for change, said in (
        ({"version": 99}, "is of version 99.*Upgrade"),
        ({"format_version": "99"}, "is of version 99.*Upgrade"),
        ({"version": 1.5}, "is damaged at “(format_)?version”"),
        ({"format": "depm-geo assessment"}, f"is not a {kind_of(sample)} file"),
    ):
        with pytest.raises(dg.DepmError, match=f"{sample.name} {said}"):
            read(saved([head | change, *rest], path))
    with path.open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(dg.DepmError, match=f"{sample.name} is over the limit of 200 MB"):
        read(path)


@pytest.mark.parametrize("name", ["design/design_v1.json", "widgets/scenario_v2.json"])
def test_a_seed_written_with_a_point_reads_the_same(tmp_path, name):
    text, read = (TESTS / name).read_text(encoding="utf-8"), READERS[kind_of(TESTS / name)]
    assert '"seed": 0' in text
    (tmp_path / "a.json").write_text(text.replace('"seed": 0', '"seed": 0.0'), encoding="utf-8")
    assert read(tmp_path / "a.json") == read(TESTS / name)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_letters_survive_an_editor(tmp_path, encoding):
    rules = HarvestRules.preset("southern_sardine").replace(name="Golfe – Île d’Yeu, 20 °C")
    assert HarvestRules.load(saved([rules.to_dict()], tmp_path / "r.json", encoding)) == rules


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("torn", [b"", b"{"])
def test_a_log_is_added_to_in_the_encoding_that_an_editor_left(tmp_path, encoding, torn):
    records = records_in(TESTS / "design" / "sea_log_v2.jsonl")
    path = saved(records, tmp_path / "log.jsonl", encoding)
    path.write_bytes(path.read_bytes() + torn)
    Journal(path).append({"action": "clear counts"})
    added = {"entry": len(records), "version": 3, "action": "clear counts"}
    assert [entry for _, entry in Journal(path).entries] == [*records[1:], added]


@pytest.mark.parametrize(
    ("advice", "said"),
    [
        ({"mean_length_mm": 140}, "“advice.mean_length_mm”, which must be fields in { }, not 140"),
        ({"mean_length_mm": {"Gulf": "x"}}, "“advice.mean_length_mm.Gulf”, which must be a number"),
        ({"tier": [1]}, "“advice.tier”, which must be a whole number or text"),
        ({"typed_t": True}, "“advice.typed_t”, which must be a number, not true"),
    ],
)
def test_an_error_names_the_file_the_place_and_the_cure(tmp_path, advice, said):
    head = {"format": "depm-geo project", "version": 1}
    saved([head | {"advice": advice}], tmp_path / "project.json")
    with pytest.raises(dg.DepmError, match=f"project.json is damaged at {said}.*Mend it"):
        dg.project(tmp_path)


def test_an_optional_field_may_be_absent_or_null_and_others_are_kept():
    shape = {"year": int, "note?": str}
    for fields in ({}, {"note": None}):
        found = shaped({"year": 2024.0, "later": [1]} | fields, shape, "a.json")
        assert json.dumps(found) == '{"year": 2024, "later": [1]}'
    assert shaped({"seed": None}, {"seed?": (int, None)}, "a.json") == {"seed": None}
