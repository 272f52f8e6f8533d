"""A program written against a release, and what it stored, keep working."""

import json
import shutil
from pathlib import Path

import pytest

import depm_geo as dg
from tests.release import surface

HERE = Path(__file__).parent
RELEASES = {
    version: json.loads((HERE / f"{version}.json").read_text(encoding="utf-8"))
    for version in ("0.1.0", "0.2.0")
}
# Defaults that are now spelt another way, and have the same effect.
RESPELT = {"write_report title", "time_series interval", "egg_production_by z_model"}


def breaks(path, old, new):
    """How calls that fitted the old parameters could fail with the new, or mean something else."""
    takes_any = any(kind == "VAR_KEYWORD" for kind, _ in new.values())
    for place, (name, (kind, default)) in enumerate(old.items()):
        if kind.startswith("VAR_") or (name not in new and takes_any and kind == "KEYWORD_ONLY"):
            continue
        respelt = f"{path.split('.')[-1]} {name}" in RESPELT
        if name not in new:
            yield f"{path} has lost {name}"
        elif kind != "KEYWORD_ONLY" and (list(new)[place] != name or new[name][0] != kind):
            yield f"{path} no longer takes {name} in place {place + 1}"
        elif default not in ("", "required", new[name][1]) and not respelt:
            yield f"{path} has changed the default of {name} from {default} to {new[name][1]}"
    for name, (kind, default) in new.items():
        was_optional = old.get(name, ("", ""))[1] != "required"
        if default == "required" and was_optional and not kind.startswith("VAR_"):
            yield f"{path} now needs {name}"


def test_no_name_keyword_or_attribute_has_gone(tmp_path):
    now = surface.interface(tmp_path)
    for release in RELEASES.values():
        interface = release["interface"]
        assert [path for path in interface if path not in now] == []
        found = [b for path, old in interface.items() for b in breaks(path, old, now[path])]
        assert not found, "\n".join(found)


def test_the_comparison_notices_each_kind_of_break():
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    assert not list(breaks("f", old, surface.parameters(lambda a, b=1, e=0, *, c=2, d=3: None)))
    for broken in (
        lambda a, b=1: None,
        lambda a, *, b=1, c=2: None,
        lambda a, e=0, b=1, *, c=2: None,
        lambda a, b=1, *, c=3: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert list(breaks("f", old, surface.parameters(broken)))


def test_no_flag_has_gone():
    now = surface.flags()
    for release in RELEASES.values():
        for command, flags in release["flags"].items():
            assert set(flags) <= set(now[command]), command


def test_the_numbers_on_the_examples_have_not_moved():
    now = surface.numbers()
    for version, release in RELEASES.items():
        for case, numbers in release["numbers"].items():
            # The first outline of this survey had a notch where one station is lacking.
            notched = case.startswith("south_australia") and case.endswith(("_t", "_km2"))
            within = 3e-3 if notched and version == "0.1.0" else 1e-6
            # Corrected: these take adults from fish, whose intervals left out the line's hauls and
            # how R and S go together. Their values are held.
            held = 1 if case.startswith("{") and case.endswith("_t") else None
            found, numbers = now[case][:held], numbers[:held]
            assert found == pytest.approx(numbers, rel=within, abs=1e-9, nan_ok=True), case


def test_an_assessments_json_still_holds_all_that_version_1_did():
    old = json.loads((HERE / "assessment_v1.json").read_text(encoding="utf-8"))
    with dg.errors.collect_warnings():
        new = dg.assess(dg.datasets.example_path("south_east"), adults="southern_sardine").to_dict()

    def shape(record, path=""):
        if isinstance(record, list):
            return {each for item in record for each in shape(item, f"{path}[]")}
        if isinstance(record, dict):
            return {each for key, item in record.items() for each in shape(item, f"{path}.{key}")}
        return {(path, "number" if type(record) in (int, float) else type(record))}

    assert shape(old) <= shape(new)
    assert new["format_version"] == old["format_version"] == 1
    assert new["biomass_t"] == pytest.approx(old["biomass_t"])


def test_each_file_that_0_2_0_stored_opens_by_itself(tmp_path):
    """The folder is a simulated project. Its figures are those that 0.2.0 showed."""
    project = shutil.copytree(HERE / "project_0.2.0", tmp_path / "project")
    survey = project / "surveys" / "simulated-voyage"
    saved = json.loads((survey / "result.json").read_text(encoding="utf-8"))
    with dg.errors.collect_warnings():
        live = dg.open_scenario(survey / "scenario.json")
        assert live.assessment.biomass_t.value == pytest.approx(saved["biomass_t"]["value"])
        assert [edit.reason for edit in live.assessment.edits] == [
            "The net was torn",
            "From earlier surveys",
        ]
        assert len(dg.design_survey(path=survey / "plan.json").design) == 28
        assert dg.at_sea(survey / "voyage.jsonl").survey["depth_m"].tolist() == [45] * 18
        assert round(dg.explore_proxy(saved=survey / "proxy.json").stock.total_t.value) == 92_229
    assert dg.biomass.HarvestRules.load(project / "rules.json").rates == {1: (0.05, 0.1)}
    assert dg.biomass.read_series(project / "series.csv")["biomass_t"].sum() == 54_500
