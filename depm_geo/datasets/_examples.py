"""Simulated surveys on real coasts, with their adults and their truth."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

import geopandas as gpd
import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._html import Summary
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import UNITS
from depm_geo.biomass import spawning_biomass
from depm_geo.biomass._equation import LABELS
from depm_geo.eggs._fit import P0_UNIT, Z_UNIT
from depm_geo.estimate import format_number
from depm_geo.io import read_adults, read_survey

ExampleName = Literal["south_australia", "south_east"]

_FOLDER = Path(__file__).parent / "examples"
_ZONES = {"south_australia": "Australia/Adelaide", "south_east": "Australia/Hobart"}


@dataclass(frozen=True, repr=False)
class Truth(Summary):
    """The values from which an example was simulated: what its estimates should find."""

    area_km2: float
    p0: float
    z: float
    sex_ratio: float
    spawning_fraction: float
    relative_fecundity: float
    biomass_t: float

    def _title(self) -> str:
        return "The truth behind the simulated survey"

    def _header(self) -> tuple[str, ...]:
        return ("", "True value", "Unit")

    def _rows(self) -> list[tuple[str, str, str]]:
        labels = LABELS | {"z": "Egg mortality (z)", "biomass_t": "Spawning biomass"}
        units = UNITS | {"area_km2": "km²", "p0": P0_UNIT, "z": Z_UNIT, "biomass_t": "t"}
        names = [field.name for field in fields(self)]
        return [(labels[n], format_number(getattr(self, n)), units[n]) for n in names]


def example_path(name: ExampleName = "south_australia") -> Path:
    """The CSV file of a simulated survey's tows: "south_australia" or "south_east"."""
    return _path(name, "tows")


def example_survey(name: ExampleName = "south_australia") -> gpd.GeoDataFrame:
    """A simulated sardine egg survey: "south_australia" or "south_east".

    Examples
    --------
    >>> survey = example_survey()
    >>> len(survey), survey.transect.nunique()
    (340, 34)
    """
    return read_survey(example_path(name), timezone=_ZONES[name])


def example_adults(name: ExampleName = "south_australia") -> pd.DataFrame:
    """The simulated adults that go with an example survey, a row per fish."""
    return read_adults(_path(name, "adults"))


def example_cruises(*, biomass: bool = False) -> Path:
    """The CSV file of 16 years of simulated tows, for `area_series`.

    Parameters
    ----------
    biomass
        True gives the file of the same stock's biomass, as if from acoustic surveys.
    """
    return _FOLDER / f"simulated_cruises_{'biomass' if biomass else 'tows'}.csv"


def example_truth(name: ExampleName = "south_australia") -> Truth:
    """The true `area_km2`, `p0`, `z`, adult parameters and `biomass_t` of an example.

    Examples
    --------
    >>> example_truth("south_east").p0
    80.0
    """
    truths = json.loads((_FOLDER / "simulated_truths.json").read_text(encoding="utf-8"))
    true = truths[check_choice("The example", name, _ZONES)]
    adults = AdultParameters(**{key: true[key] for key in true.keys() & UNITS.keys()})
    biomass = spawning_biomass(p0=true["p0"], area_km2=true["area_km2"], adults=adults)
    return Truth(**true, biomass_t=biomass.value)


def _path(name: str, kind: str) -> Path:
    return _FOLDER / f"simulated_{check_choice('The example', name, _ZONES)}_{kind}.csv"
