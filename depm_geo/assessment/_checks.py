"""What to look at before trusting an assessment, and what to do about each."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depm_geo import errors
from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check, carried, from_warning, held
from depm_geo._html import Summary, html_table
from depm_geo._messages import Cure, Message, give, in_python
from depm_geo._survey import counted, name_some
from depm_geo._types import Flags
from depm_geo.adults import AdultParameters
from depm_geo.assessment._settings import AREA, BIOMASS, EGGS, EXPOSURE
from depm_geo.eggs._filling import NO_DENSITY, UNDERWAY
from depm_geo.species import Species, same_species

# Rules of thumb of our own; the reports give none.
FEW_POSITIVE_TOWS = 30
DRIVING_CHANGE = 0.2

EDGE = "Eggs on the edge"
NO_EGGS = "No eggs"

# What a check says when its warning was not raised.
_ALL_WELL: dict[type[errors.DepmWarning], str] = {
    errors.MortalityWarning: "Egg mortality is not negative.",
    errors.TemperatureWarning: "No tow was outside the species' range.",
    errors.LandWarning: "No station is on land.",
}


class CheckedSummary(Summary):
    """A result that shows its checks under its table."""

    checks: tuple[Check, ...]

    def __repr__(self) -> str:
        lines = [*super().__repr__().splitlines(), "", *map(str, self.checks)]
        return "\n".join(
            textwrap.fill(line, 100, subsequent_indent="    ", break_on_hyphens=False)
            for line in lines
        )

    def _repr_html_(self) -> str:
        rows = [("✓" if c.passed else "⚠", c.name, c.finding, c.advice) for c in self.checks]
        return super()._repr_html_() + html_table(rows, header=("", "Check", "Found", "What to do"))


def check_no_eggs(area_only: bool) -> Check:
    """What a survey that found nothing does and does not show."""
    biomass = "" if area_only else " and the spawning biomass is 0 t"
    return Check(
        NO_EGGS,
        False,
        f"No tow held an egg, so the spawning area is 0 km²{biomass}.",
        "This says that the survey found no spawning, not that there are no fish. Check the count "
        "columns, and whether the survey matched the spawning season and ground.",
        where=AREA,
        grave=True,
    )


def check_positive_tows(positive: int, model: str) -> Check:
    """Whether enough tows held eggs to fit P0."""
    name = "Positive tows"
    if positive >= FEW_POSITIVE_TOWS:
        return Check(name, True, f"{counted(positive, 'tow')} held eggs.", where=EGGS)
    options: dict[str, Any] = {"z": ...} if model == EXPOSURE else {"model": EXPOSURE, "z": ...}
    return Check(
        name,
        False,
        f"Only {counted(positive, 'tow')} held eggs, too few for P0 and its interval to be sound.",
        Message(
            give("To use a P0 from several years", p0=..., otherwise="Pool P0 over years."),
            give("To use a z from other surveys", **options),
        ),
        where=EGGS,
        grave=True,
    )


def check_edges(stations: Sequence[str], positive: int, area_only: bool) -> Check:
    """Whether the survey reached the end of the eggs.

    It is grave if one more tow with eggs beyond each of these `stations` would add a tenth.
    """
    if not len(stations):
        return Check(EDGE, True, "Empty tows or the coast enclose all the eggs.", where=AREA)
    what = "the area is" if area_only else "the area and the biomass are"
    return Check(
        EDGE,
        False,
        f"Eggs reach the survey's edge at sea at {counted(len(stations), 'station')} "
        f"({name_some(stations)}), so {what} probably too low.",
        "Add stations beyond them, or report the result as a minimum.",
        tuple(stations),
        where=AREA,
        grave=len(stations) >= GRAVE_CHANGE * positive,
    )


def check_cells(dropped_km2: float) -> Check:
    """That the cells add up. If they did not, there would be an error and no assessment."""
    rest = f", but for {dropped_km2:,.4g} km² that no station reaches" if dropped_km2 else ""
    return Check("Cells", True, f"The cells add up to the boundary less land{rest}.", where=AREA)


def check_mean_taken(cells: pd.DataFrame, rows: Flags, given: bool) -> Iterator[Check]:
    """Say so if these `rows`, which no net measured, give much of the biomass by the mean P0."""
    area = cells["area_km2"].to_numpy()
    if rows.any() and (share := area[rows].sum() / area[cells["positive"]].sum()) > GRAVE_CHANGE:
        yield Check(
            UNDERWAY if given else NO_DENSITY,
            False,
            f"{share:.0%} of the biomass lies in cells that no net measured. They take "
            f"{'the P0 that was given' if given else 'the mean P0 of the other tows'}, which is "
            "too high for a thin fringe.",
            "Check that this P0 is a mean over such water too."
            if given
            else Message("Fill in what they lack.", give("To use their counts", model=EXPOSURE)),
            tuple(cells["station"][rows]),
            where=EGGS,
            grave=bool(share > 2 * GRAVE_CHANGE),
        )


def check_influence(left_out: pd.Series) -> Check:
    """Whether leaving out any one tow would move P0 much. `left_out` is as a share of P0."""
    name = "Influence of one tow"
    change: pd.Series = (left_out - 1).sort_index()
    size = change.abs().fillna(np.inf)
    station = size.idxmax()
    if size[station] <= DRIVING_CHANGE:
        return Check(
            name, True, f"No one tow moves P0 by more than {size[station]:.1%}.", where=EGGS
        )
    effect = "cannot be fitted"
    if np.isfinite(size[station]):
        effect = f"would be {size[station]:.0%} {'higher' if change[station] > 0 else 'lower'}"
    return Check(
        name,
        False,
        f"One tow drives the estimate: without station {station}, P0 {effect}.",
        "Check that tow's count, volume and staging. If they are right, keep it, and compare "
        "other models or a pooled P0.",
        (str(station),),
        where=EGGS,
        grave=True,
    )


def check_bins(species: Species, ratio: float) -> Check:
    """Whether ages in bins of temperature matter. `ratio` is P0 by smooth ages over P0 by bins."""
    name, change = "Temperature bins", 1 / ratio - 1
    if abs(change) <= GRAVE_CHANGE:
        return Check(name, True, f"Smooth ages move the biomass by {abs(change):.0%}.", where=EGGS)
    finding = (
        f"The biomass is {abs(change):.0%} {'higher' if change > 0 else 'lower'} by the 4 °C bins "
        f"of {species.name} than by ages that change smoothly with temperature."
    )
    has_preset = species == Species.preset("sardine")
    advice = Message(
        "Ages jump at the edge of a bin. Keep the bins only to continue a series that used them.",
        give("For smooth ages", species="sardine_smooth") if has_preset else "",
        give("For a model that always smooths them", model=EXPOSURE),
    )
    return Check(name, False, finding, advice, where=EGGS, grave=True)


def check_exact_values(adults: AdultParameters | None, exact_p0: bool) -> Iterator[Check]:
    """Say so if the interval is too narrow because a parameter was given without its error."""
    if adults is None:
        return
    names = [
        name.replace("_", " ") for name in (("P0", *adults.exact) if exact_p0 else adults.exact)
    ]
    if names:
        yield Check(
            "Values taken as exact",
            False,
            f"The interval leaves out the error of: {', '.join(names)}.",
            in_python(
                "Give each with its standard error, as Estimate(value, se).",
                "Give each with its standard error.",
            ),
            where=BIOMASS,
        )


def checks_from_reading(survey: pd.DataFrame) -> Iterator[Check]:
    """What `read_survey` warned of, for whoever gets the result and never saw the warnings."""
    yield from carried(held(survey))


def checks_of_biology(species: Species, adults: AdultParameters | None) -> Iterator[Check]:
    """The findings of the species and of the adults, and whether the two are of one animal."""
    if adults is None:
        return
    yield from carried((*species._findings, *adults.findings))
    if others := [name for name in adults._species_named() if not same_species(name, species.name)]:
        yield Check(
            "Adults of another species",
            False,
            f"The eggs are those of {species.name}, but the adult parameters come from "
            f"{name_some(others)}.",
            "Give this species' own adults. If they are one species, give both the same name.",
            where="Adults",
            grave=True,
        )


def checks_from_warnings(
    found: Sequence[errors.DepmWarning], tested: Sequence[type[errors.DepmWarning]]
) -> Iterator[Check]:
    """A failed check for each warning, and a passed one for each `tested` kind that is absent."""
    failed = list(map(from_warning, found))
    yield from (*failed, *checks_not_failed(failed, tested))


def checks_not_failed(
    found: Sequence[Check], tested: Sequence[type[errors.DepmWarning]]
) -> Iterator[Check]:
    """A passed check for each `tested` kind of warning that is not among those `found`."""
    for kind in tested:
        if kind in _ALL_WELL and not any(check.name == kind.check for check in found):
            where = AREA if kind is errors.LandWarning else EGGS
            yield Check(kind.check, True, _ALL_WELL[kind], where=where)


def of_assess(check: Check) -> Check:
    """With `assess` as the function of any cure that names none."""

    def owned(cure: Cure) -> Cure:
        options = (replace(each, function=each.function or "assess") for each in cure.options)
        return replace(cure, options=tuple(options))

    return replace(check, advice=Message(check.advice).with_cures(owned))
