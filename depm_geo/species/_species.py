"""The Species, and the ways to make one."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._files import PathLike
from depm_geo._findings import Check, arising
from depm_geo._html import Summary
from depm_geo._messages import give
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._reader import open_table
from depm_geo.io._sources._source import Source
from depm_geo.species._age_curves import BinnedHours, CurveHours, Hours, call, check_hours
from depm_geo.species._file import FIELDS, NEEDS, read_ages, write_ages
from depm_geo.species._presets import PRESETS, by_diameter, preset_fields, smooth_sardine
from depm_geo.species._table import age_columns, hours_from_table, table_of

_WRITTEN_RANGE_C = (5.0, 30.0)


@dataclass(frozen=True, repr=False)
class Species(Summary):
    """The development of one species' eggs.

    Make one with `preset`, `from_file`, `from_egg_diameter`, `from_table` or `from_function`, or
    fit one with `eggs.fit_incubation`.

    Attributes
    ----------
    name
        Shown in results and messages.
    n_stages
        The stages of its scheme, numbered from 1. It is 0 if only hatching is known.
    p0_stages
        The stages that count for egg production. Every stage counts for spawning area.
    spawning_hour
        The local hour of peak spawning, or None. Only ageing by the clock needs it.
    temperature_range_c
        Where the ages hold, or None if no range is stated. Tows outside it raise a warning.
    source
        Where the ages come from.
    z_prior
        What is believed of egg mortality per day before a survey, for the exposure model. With
        None, that model uses its own wide assumption. Set it with `dataclasses.replace`.
    sources
        The name and checksum of the file that it was read from, if any.

    Examples
    --------
    >>> float(Species.preset("sardine").hatching_h(20))
    36.3
    """

    name: str
    n_stages: int
    p0_stages: tuple[int, ...]
    spawning_hour: float | None
    temperature_range_c: tuple[float, float] | None
    source: str
    z_prior: Estimate | None = field(default=None, kw_only=True)
    sources: tuple[dict[str, str], ...] = field(default=(), kw_only=True, compare=False)
    _findings: tuple[Check, ...] = field(default=(), kw_only=True, compare=False)
    _hours: Hours = field(kw_only=True)
    _marks_ends: bool = field(kw_only=True)

    def __post_init__(self) -> None:
        check_count("The number of stages", self.n_stages, least=int(self._marks_ends))
        if self.n_stages or self.p0_stages:
            object.__setattr__(self, "p0_stages", self._checked_stages(self.p0_stages))
        if self.spawning_hour is not None:
            check_number("spawning_hour", self.spawning_hour, least=0, most=24)

    @classmethod
    def preset(cls, name: str) -> "Species":
        """A published species, by name.

        With an age for every stage: 'sardine', 'sardine_smooth', 'sardine_field' and
        'pacific_sardine'. With the length of stage 1: 'atlantic_mackerel',
        'atlantic_mackerel_ices', 'atlantic_mackerel_lockwood' and 'horse_mackerel'. With only the
        age at hatching: 'european_anchovy', 'european_sardine', 'european_sprat', 'common_sole'
        and 'european_plaice'. Each shows its source.
        """
        return cls(**preset_fields(check_choice("species", name, PRESETS)))

    @classmethod
    def from_egg_diameter(cls, diameter_mm: float, *, name: str | None = None) -> "Species":
        """Any round, floating egg, with the age at hatching of Pauly and Pullin (1988).

        It has no stages. Their formula is an average over 84 species, so prefer a species' own.

        Examples
        --------
        >>> round(float(Species.from_egg_diameter(1.0).hatching_h(20)))
        48
        """
        with arising("Species", cls.from_egg_diameter) as findings:
            fields = by_diameter(diameter_mm, name)
        return cls(**fields, _findings=tuple(findings))

    @classmethod
    def from_file(
        cls,
        source: Source,
        *,
        name: str | None = None,
        columns: Mapping[str, str | Sequence[str] | None] | None = None,
        sheet: str | int | None = None,
        where: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        decimal: str | None = None,
        missing: Any = (),
        encoding: str | None = None,
    ) -> "Species":
        """A species from a spreadsheet of ages, such as `to_file` writes.

        Parameters
        ----------
        source
            A CSV file or a workbook, laid out as for `from_table`. Ages are in hours unless a
            header says days. It may also have the columns `name`, `p0_stages`, `spawning_hour`,
            `z_prior`, `z_prior_se` and `source`, each filled in once.
        name
            In place of the name in the file, or else of the file's own name.
        columns, sheet, where, units, decimal, missing, encoding
            As for `read_survey`.

        Examples
        --------
        >>> from io import StringIO
        >>> file = StringIO("Temperature;Hatching (days)\\n10;4,5\\n16;2")
        >>> round(float(Species.from_file(file).hatching_h(13)))
        72
        """
        style = Style(decimal, missing, units)
        with arising("Species", cls.from_file) as findings:
            reader = open_table(
                source,
                FIELDS,
                columns=columns,
                sheet=sheet,
                where=where,
                encoding=encoding,
                style=style,
                needs=NEEDS,
            )
            table, told, more = read_ages(reader)
        told["name"] = name or told["name"]
        try:
            return replace(cls.from_table(table, **told), **more, _findings=tuple(findings))
        except DepmError as error:
            files = "".join(f"{each['name']}: " for each in more["sources"][:1])
            raise DepmError(files + error.message) from None

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        *,
        name: str,
        p0_stages: Sequence[int] | None = None,
        spawning_hour: float | None = None,
        source: str = "",
    ) -> "Species":
        """A species from a table of ages by temperature.

        Parameters
        ----------
        table
            A row for each `temperature_c`, between which ages are interpolated; or for each bin,
            which includes `from_c` and ends at `to_c`, where the next begins. Then come hours:
            the mean ages `stage_1` … `stage_n` and `hatching`; or `stage_1_end` … `stage_n_end`,
            the last being hatching; or `hatching` alone. A blank column is an age not known.
        name, spawning_hour, source
            As for the class.
        p0_stages
            By default all but the first and last, or all of a scheme of one or two stages. If
            some of their ages are not known, those stages whose length is known.
        """
        hours, ends, span = hours_from_table(table)
        n_stages = hours(np.array(span[0])).size - (not ends)
        chosen = inner_stages(n_stages) if p0_stages is None else tuple(p0_stages)
        made = cls(
            name, n_stages, chosen, spawning_hour, span, source, _hours=hours, _marks_ends=ends
        )
        known = (np.flatnonzero(np.isfinite(np.diff(made.limits_h(span[0])))) + 1).tolist()
        if p0_stages is None and known and not set(chosen) <= set(known):
            return replace(made, p0_stages=tuple(known))
        return made

    @classmethod
    def from_function(
        cls,
        function: Callable[[float], Sequence[float]],
        *,
        name: str,
        gives: Literal["mean_ages", "stage_ends"] = "mean_ages",
        temperature_range_c: tuple[float, float] | None = None,
        p0_stages: Sequence[int] | None = None,
        spawning_hour: float | None = None,
        source: str = "",
    ) -> "Species":
        """A species whose ages are a function of temperature.

        Parameters
        ----------
        function
            Takes one temperature in °C and returns a list of hours, NaN for any not known.
        gives
            'mean_ages': the mean age of each stage, then the age at hatching. 'stage_ends': the
            age at which each stage ends, the last being hatching. With 'mean_ages', one number
            alone is the age at hatching of a species with no stages.
        name, temperature_range_c, p0_stages, spawning_hour, source
            As for `from_table`. Outside its range the function is still used, with a warning.

        Examples
        --------
        >>> fish = Species.from_function(lambda c: [200 / c, 600 / c], name="x", gives="stage_ends")
        >>> fish.ages_h(10).tolist()
        [10.0, 40.0]
        """
        ends = check_choice("gives", gives, ("mean_ages", "stage_ends")) == "stage_ends"
        trial_c = 15.0
        if temperature_range_c is not None:
            low, high = check_range_c("temperature_range_c", temperature_range_c)
            temperature_range_c, trial_c = (low, high), (low + high) / 2
        trial = call(function, trial_c)
        check_hours(trial[None], np.array([trial_c]))
        n_stages = len(trial) - (not ends)
        return cls(
            name,
            n_stages,
            inner_stages(n_stages) if p0_stages is None else tuple(p0_stages),
            spawning_hour,
            temperature_range_c,
            source,
            _hours=CurveHours(function, len(trial)),
            _marks_ends=ends,
        )

    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a spreadsheet (.xlsx or .csv) that `from_file` reads back.

        A formula is written for every quarter of a degree in its range, or from 5 to 30 °C.
        """
        write_ages(path, self._table(), vars(self), overwrite=overwrite)

    def ages_h(self, temperature_c: ArrayLike) -> Floats:
        """The mean age of each stage in hours, along a new last axis."""
        if not self._marks_ends:
            return self._lookup(temperature_c)[..., :-1]
        limits = self.limits_h(temperature_c)
        return (limits[..., :-1] + limits[..., 1:]) / 2

    def limits_h(self, temperature_c: ArrayLike) -> Floats:
        """Zero, then the hour at which each stage ends, along a new last axis.

        Where only mean ages are known, a stage ends halfway to the next stage's mean.
        """
        hours = self._lookup(temperature_c)
        if not self._marks_ends:
            halfway = (hours[..., :-2] + hours[..., 1:-1]) / 2
            hours = np.concatenate([halfway, hours[..., -1:]], axis=-1)
        return np.concatenate([np.zeros_like(hours[..., :1]), hours], axis=-1)

    def hatching_h(self, temperature_c: ArrayLike) -> Floats:
        """The age at hatching, in hours."""
        return self._lookup(temperature_c)[..., -1]

    def _smoothed(self) -> "Species":
        """With a sardine preset's bins replaced by the curve that they were cut from."""
        curve = smooth_sardine(self._hours)
        return self if curve is None else replace(self, _hours=curve)

    def _table(self) -> dict[str, list[float | None]]:
        """The columns that `from_table` takes."""
        names = age_columns(self.n_stages, self._marks_ends)
        return table_of(self._hours, names, self.temperature_range_c or _WRITTEN_RANGE_C)

    def _require_stages(self) -> None:
        if not self.n_stages:
            raise DepmError(
                f"Only the age at hatching is known for {self.name}, so its eggs cannot be aged by "
                "stage. Use a species that has stages.",
                give("Or else", model="unstaged", z=..., then=" per day"),
            )

    def _lookup(self, temperature_c: ArrayLike) -> Floats:
        temperature = np.asarray(temperature_c, dtype=float)
        blank = np.isnan(temperature)
        if not blank.any():
            return self._hours(temperature)
        hours = self._hours(np.where(blank, self._typical_c(), temperature))
        return np.where(blank[..., None], np.nan, hours)

    def _typical_c(self) -> float:
        return sum(self.temperature_range_c) / 2 if self.temperature_range_c else 15.0

    def _checked_stages(self, stages: Sequence[int]) -> tuple[int, ...]:
        self._require_stages()
        if isinstance(stages, str) or not np.iterable(stages) or not len(stages):
            raise DepmError(f"stages must be a list of stage numbers, such as [1], not {stages!r}.")
        label = f"A stage of {self.name}"
        return tuple(sorted({check_count(label, n, least=1, most=self.n_stages) for n in stages}))

    def _columns(self) -> list[tuple[str, float]]:
        if not isinstance(self._hours, BinnedHours):
            shown = sorted({self._typical_c(), *(self.temperature_range_c or ())})
            return [(f"{celsius:.4g} °C", celsius) for celsius in shown]
        edges = self._hours.edges_c
        return [(f"{low:g}–{edges[n + 1]:g} °C", low) for n, low in enumerate(edges[:-1])]

    def _title(self) -> str:
        return f"{self.name}: mean age in hours"

    def _header(self) -> Sequence[str]:
        return ("Stage", *(label for label, _ in self._columns()), "Counts for P0")

    def _rows(self) -> Sequence[Sequence[object]]:
        temperatures = [temperature for _, temperature in self._columns()]
        hours = np.vstack([self.ages_h(temperatures).T, self.hatching_h(temperatures)])
        labels = [*range(1, self.n_stages + 1), "Hatching"]
        return [
            (
                label,
                *("not known" if math.isnan(age) else f"{age:.1f}" for age in ages),
                "yes" if label in self.p0_stages else "",
            )
            for label, ages in zip(labels, hours, strict=True)
        ]

    def _notes(self) -> Sequence[str]:
        return [self.source] if self.source else []


def as_species(species: "Species | PathLike") -> Species:
    """A species from itself, a preset's name, a file of ages, or a diameter such as '1.2 mm'."""
    if isinstance(species, Species):
        return species
    if isinstance(species, str):
        if species in PRESETS:
            return Species.preset(species)
        if typed := re.fullmatch(r"\s*(\d*[.,]?\d+)\s*mm\s*", species, re.IGNORECASE):
            return Species.from_egg_diameter(float(typed[1].replace(",", ".")))
        if Path(species).suffix[1:2].isalpha() or os.path.isfile(species):  # noqa: PTH113
            return Species.from_file(species)
    elif isinstance(species, os.PathLike | pd.DataFrame) or hasattr(species, "read"):
        return Species.from_file(species)
    try:
        return Species.preset(species)
    except DepmError as error:
        others = "Or give a file of ages, or the eggs' diameter, as in '1.2mm'."
        raise DepmError(error.message, others) from None


def check_range_c(name: str, pair: tuple[float, float]) -> tuple[float, float]:
    """Two temperatures, the lower first."""
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise DepmError(f"{name} must be two temperatures, as in (18, 22), not {pair!r}.")
    low = check_number("The lowest temperature", pair[0])
    return low, check_number("The highest temperature", pair[1], above=low)


def inner_stages(n_stages: int) -> tuple[int, ...]:
    """All but the first and last, which nets catch poorly, unless that would leave none."""
    return tuple(range(2, n_stages) if n_stages > 2 else range(1, n_stages + 1))
