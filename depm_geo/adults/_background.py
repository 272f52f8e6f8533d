"""What stays with an adult parameter wherever it goes, and how that is stored."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from depm_geo._findings import Check, from_data, to_data


@dataclass(frozen=True)
class Background:
    """Its fish's species and findings, and how its error goes with their other parameters'."""

    species: tuple[str, ...] = ()
    findings: tuple[Check, ...] = ()
    correlations: Mapping[str, float] = field(default_factory=dict)


def correlation(backgrounds: Mapping[str, Background], one: str, other: str) -> float:
    """That of two parameters' errors. Only those from the same fish agree on what it is."""
    forth = backgrounds.get(one, Background()).correlations.get(other, 0.0)
    back = backgrounds.get(other, Background()).correlations.get(one, 0.0)
    return forth if forth == back else 0.0


def backgrounds_to_data(backgrounds: Mapping[str, Background]) -> dict[str, Any]:
    """As JSON, with each thing once, and the parameters that it is `about`."""
    species: dict[str, list[str]] = {}
    findings: dict[Check, list[str]] = {}
    for name, background in backgrounds.items():
        for each in background.species:
            species.setdefault(each, []).append(name)
        for check in background.findings:
            findings.setdefault(check, []).append(name)
    data = {
        "species": [{"name": name, "about": about} for name, about in species.items()],
        "findings": [to_data(check) | {"about": about} for check, about in findings.items()],
        "correlations": [
            {"value": value, "about": list(pair)}
            for pair in combinations(sorted(backgrounds), 2)
            if (value := correlation(backgrounds, *pair))
        ],
    }
    return {key: entries for key, entries in data.items() if entries}


def backgrounds_from_data(data: Mapping[str, Any], names: Iterable[str]) -> dict[str, Background]:
    """The reverse of `backgrounds_to_data`, for the parameters of these names."""
    correlations: dict[str, dict[str, float]] = {name: {} for name in names}
    for each in data.get("correlations", ()):
        (one, other), value = each["about"], float(each["value"])
        if not -1 <= value <= 1:
            raise ValueError(f"a correlation is from -1 to 1, and cannot be {value:g}")
        correlations[one][other] = correlations[other][one] = value
    return {
        name: Background(
            tuple(str(each["name"]) for each in data.get("species", ()) if name in each["about"]),
            tuple(from_data(each) for each in data.get("findings", ()) if name in each["about"]),
            correlations[name],
        )
        for name in correlations
    }
