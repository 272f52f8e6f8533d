"""What a program can rely on in the depm_geo that is imported: names, keywords, flags and numbers.

`python tests/release/surface.py FILE` records it. A release is recorded once, from its own commit.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import typer.main

import depm_geo as dg
from depm_geo.cli._commands import app
from depm_geo.errors import collect_warnings

PACKAGES = (
    *("", ".adults", ".assessment", ".biomass", ".cli", ".datasets", ".design", ".eggs"),
    *(".errors", ".estimate", ".io", ".plots", ".report", ".simulation", ".spatial", ".species"),
    *(".stock", ".annual", ".widgets"),
)
FITTED = ("loglinear", "nls", "gaussian", "quasi", "quasi2", "nb1", "nb2", "gam")
GIVEN_Z = ("fixed_z", "stage", "unstaged")
# Where a function takes **options, the function whose keywords those are.
PASSED_ON = {
    "dg.explore": ["dg.assess"],
    "dg.compare_models": ["dg.egg_production", "model"],
    "dg.eggs.compare_models": ["dg.egg_production", "model"],
    "dg.eggs.egg_production_by": ["dg.egg_production"],
    "dg.io.inspect_file": ["dg.read_survey"],
}
DESIGNER_OPTIONS = (
    *("to_shelf_edge", "beyond_km", "land", "bearing_deg", "strata", "shifts_km", "seed"),
    *("transect_spacing_nm", "transect_spacing_km", "station_spacing_nm", "station_spacing_km"),
    *("speed_knots", "station_minutes", "pause_hours", "start", "port", "variogram"),
)


def parameters(function):
    """By name: its kind, and its default where that is a plain value."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    plain = (bool, int, float, str, tuple, type(None))
    return {
        p.name: [
            p.kind.name,
            "required" if p.default is p.empty else repr(p.default) * isinstance(p.default, plain),
        ]
        for p in found
        if not p.name.startswith("_") and p.name != "self"
    }


def members(kind, instance=None):
    """The public attributes that our own classes give it, with the parameters of methods."""
    ours = [each for each in kind.__mro__ if each.__module__.startswith("depm_geo")]
    names = {name for each in ours for name in (*vars(each), *getattr(each, "_fields", ()))}
    names |= {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    names |= set(getattr(instance, "__dict__", ()))
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {n: parameters(each) if inspect.isroutine(each) else {} for n, each in found.items()}


def received(folder):
    """Objects that users are handed, but whose classes they do not import."""
    survey = dg.datasets.example_survey("south_east")
    plan = survey[["station", "transect", "geometry"]]
    result = dg.assess(survey, adults="southern_sardine", resamples=0)
    return {
        "assess().settings": result.settings,
        "explore()": dg.explore(survey, adults="southern_sardine", resamples=0),
        "design_survey()": dg.design_survey(),
        "at_sea()": dg.at_sea(Path(folder) / "log.jsonl", plan),
        "explore_proxy()": dg.explore_proxy(),
        "start_page()": dg.start_page(),
        "project()": dg.project(Path(folder) / "project"),
        "example_truth()": dg.datasets.example_truth(),
    }


def interface(folder):
    """Each public name, with its parameters."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module("depm_geo" + package)
        for name in module.__all__:
            thing, path = getattr(module, name), f"dg{package}.{name}"
            found[path] = parameters(thing) if callable(thing) else {}
            if inspect.isclass(thing):
                found |= {f"{path}.{n}": each for n, each in members(thing).items()}
    with collect_warnings():
        for path, thing in received(folder).items():
            found |= {f"{path}.{n}": each for n, each in members(type(thing), thing).items()}
            getattr(thing, "close", int)()
    for path, (target, *but) in PASSED_ON.items():
        if "options" in found[path]:
            taken = {n: p for n, p in found[target].items() if p[0] == "KEYWORD_ONLY"}
            found[path] |= {n: p for n, p in taken.items() if n not in (*but, *found[path])}
    if "options" in found["dg.design_survey"]:
        found["dg.design_survey"] |= {name: ["KEYWORD_ONLY", ""] for name in DESIGNER_OPTIONS}
    return found


def flags():
    """The options of each command."""
    group = typer.main.get_command(app)
    return {
        name: sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        for name, command in {"": group, **group.commands}.items()
    }


def numbers():
    """Results on the examples, each as its value and interval."""
    found = {}

    def keep(label, result):
        for name in ("biomass_t", "biomass_with_area_error_t", "spawning_area_km2", "p0", "z"):
            each = getattr(result, name)
            found[f"{label} {name}"] = [each.value, each.low, each.high]

    with collect_warnings():
        for example in ("south_australia", "south_east"):
            survey = dg.datasets.example_survey(example)
            keep(example, dg.assess(survey, adults="southern_sardine"))
        cases = [{"model": model} for model in FITTED]
        cases += [{"model": model, "z": 0.5} for model in GIVEN_Z]
        cases += [{"ageing": "clock"}, {"area_weighted": True}, {"stages": [3, 4, 5, 6, 7, 8]}]
        cases += [{"boundary": "convex"}, {"boundary": "concave"}, {"interval": "bootstrap"}]
        adults = dg.adult_parameters(dg.datasets.example_adults("south_east"), resamples=200)
        for case in cases:
            keep(str(case), dg.assess(survey, adults=adults, resamples=50, **case))
        table = dg.datasets.southern_stock()
        for p0 in ("pooled", "annual"):
            found[f"series {p0}"] = dg.time_series(table, p0=p0)["biomass_t"].values.tolist()
        predicted = dg.area_proxy(table).predict(area_km2=57_017)
        found["proxy"] = [predicted.value, predicted.low, predicted.high]
        found["catch"] = [dg.harvest_advice(biomass_t=160_000, tier=t).catch_t for t in (1, 2, 3)]
    return found


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        record = {"interface": interface(scratch), "flags": flags(), "numbers": numbers()}
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n}"
        for part, rows in record.items()
    )
    Path(sys.argv[1]).write_text("{" + ",\n".join(parts) + "}\n", encoding="utf-8")
