"""The adult side of the DEPM equation, and where each value came from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from dataclasses import replace as replace_fields
from itertools import combinations
from typing import Any, TypeAlias

from depm_geo._arguments import check_choice
from depm_geo._findings import Check, distinct, message_of
from depm_geo._html import ESTIMATE_HEADER, Summary, estimate_row
from depm_geo._messages import Message, in_python
from depm_geo._survey import titled
from depm_geo.adults._background import (
    Background,
    backgrounds_from_data,
    backgrounds_to_data,
    correlation,
)
from depm_geo.adults._presets import PRESETS as PRESETS
from depm_geo.adults._presets import SPECIES_OF_PRESET, check_years, year_sds
from depm_geo.errors import DepmError, DepmWarning, warn
from depm_geo.estimate import Estimate, as_estimate, is_wide, log_margin

LABELS = {
    "sex_ratio": "Sex ratio (R)",
    "spawning_fraction": "Spawning fraction (S)",
    "relative_fecundity": "Relative fecundity (F′)",
    "female_weight_g": "Female weight (W)",
    "batch_fecundity": "Batch fecundity (F)",
}
UNITS = dict(zip(LABELS, ("", "per day", "eggs/g", "g", "eggs"), strict=True))
IN_EQUATION = ("sex_ratio", "spawning_fraction", "relative_fecundity")
FRACTIONS = ("sex_ratio", "spawning_fraction")
_F_AND_W = ("batch_fecundity", "female_weight_g")
_GIVEN, _QUOTIENT = "given", "F / W"

# Our limits, set far outside any fish stock so that they catch only slips of scale.
_LEAST_FRACTION = {"sex_ratio": 0.01, "spawning_fraction": 0.005}
_EGGS_PER_G = (1.0, 5_000.0)

Value: TypeAlias = float | Estimate | None


@dataclass(frozen=True, repr=False, init=False)
class AdultParameters(Summary):
    """Sex ratio, spawning fraction and fecundity, each an `Estimate`.

    A plain number is taken as exact, and adds nothing to the interval of the biomass. A value
    left out is NaN, and must be supplied with `replace` before a biomass can be worked out.

    Parameters
    ----------
    sex_ratio
        The females' share of the weight of mature fish, from 0 to 1.
    spawning_fraction
        The share of mature females that spawn each day, from 0 to 1.
    relative_fecundity
        Eggs in a batch per gram of female. By default `batch_fecundity / female_weight_g`.
    female_weight_g, batch_fecundity
        The mean weight of a mature female, and the mean number of eggs in her batch.
    sources
        The name and checksum of each file behind the values.
    simulated
        Whether the fish were simulated.

    Attributes
    ----------
    origins
        Where each value came from, in words.

    See Also
    --------
    adult_parameters : Estimates them from a table of fish.

    Examples
    --------
    >>> adults = AdultParameters(
    ...     sex_ratio=0.5, spawning_fraction=0.1, batch_fecundity=18_000, female_weight_g=60
    ... )
    >>> adults.relative_fecundity
    300 eggs/g
    """

    sex_ratio: Estimate
    spawning_fraction: Estimate
    relative_fecundity: Estimate
    female_weight_g: Estimate
    batch_fecundity: Estimate
    sources: tuple[dict[str, str], ...] = field(compare=False)
    simulated: bool
    origins: Mapping[str, str] = field(init=False, compare=False)
    _backgrounds: Mapping[str, Background] = field(init=False, compare=False)

    def __init__(
        self,
        *,
        sex_ratio: Value = None,
        spawning_fraction: Value = None,
        relative_fecundity: Value = None,
        female_weight_g: Value = None,
        batch_fecundity: Value = None,
        sources: Iterable[Mapping[str, str]] = (),
        simulated: bool = False,
    ) -> None:
        given = (sex_ratio, spawning_fraction, relative_fecundity, female_weight_g, batch_fecundity)
        values = {name: _checked(name, value) for name, value in zip(LABELS, given, strict=True)}
        origins = {name: _GIVEN for name in LABELS if is_known(values[name])}
        if all(name in origins for name in _F_AND_W):
            quotient = _quotient(values["batch_fecundity"], values["female_weight_g"])
            if "relative_fecundity" in origins:
                _check_agreement(values["relative_fecundity"], quotient)
            else:
                values["relative_fecundity"] = _checked("relative_fecundity", quotient)
                origins["relative_fecundity"] = _QUOTIENT
        files = {tuple(sorted(source.items())): dict(source) for source in sources}
        simulated = simulated or any(value.simulated for value in values.values())
        rest = {"origins": origins, "sources": tuple(files.values()), "simulated": bool(simulated)}
        for name, value in {**values, **rest, "_backgrounds": {}}.items():
            object.__setattr__(self, name, value)

    @classmethod
    def preset(cls, name: str) -> "AdultParameters":
        """Published values. ``"southern_sardine"`` is South Australia's, pooled over 1998-2018.

        Its errors are those of that mean. One year's adults can lie much further from it.
        """
        origin, values = PRESETS[check_choice("The adult preset", name, PRESETS)]
        return with_origins(values, dict.fromkeys(values, origin))

    @property
    def exact(self) -> tuple[str, ...]:
        """The parameters of the equation that carry no error."""
        return tuple(name for name in IN_EQUATION if getattr(self, name).se == 0)

    @property
    def findings(self) -> tuple[Check, ...]:
        """What reading the fish and estimating from them warned of, the grave ones first.

        Those about a parameter that has since been replaced are gone.
        """
        own = (check for name in self._used() for check in self._behind(name).findings)
        return distinct([*own, *check_years(self.origins)])

    @property
    def species(self) -> str | None:
        """The species that a preset or the table of fish names. None if none, or several."""
        names = self._species_named()
        return names[0] if len(names) == 1 else None

    def _species_named(self) -> list[str]:
        names = [each for name in self._used() for each in self._behind(name).species]
        return list({name.casefold(): name for name in names}.values())

    def _used(self) -> list[str]:
        """The parameters that a biomass would rest on. F and W count only through F′."""
        through_f_and_w = self.origins.get("relative_fecundity", _QUOTIENT) == _QUOTIENT
        return [name for name in self._known() if name in IN_EQUATION or through_f_and_w]

    def _behind(self, name: str) -> Background:
        if species := SPECIES_OF_PRESET.get(self.origins[name]):
            return Background((species,))
        return self._backgrounds.get(name, Background())

    def _correlation(self, one: str, other: str) -> float:
        return correlation(self._backgrounds, one, other)

    def _correlated(self) -> bool:
        return any(self._correlation(*pair) for pair in combinations(IN_EQUATION, 2))

    def replace(self, **changes: "float | Estimate | AdultParameters | str") -> "AdultParameters":
        """A copy with some parameters taken from elsewhere.

        Parameters
        ----------
        sex_ratio, spawning_fraction, relative_fecundity, female_weight_g, batch_fecundity
            Each may be a number, an Estimate, other AdultParameters or a preset's name. A new
            `batch_fecundity` or `female_weight_g` gives a new relative fecundity.

        Examples
        --------
        >>> ours = AdultParameters(sex_ratio=0.5, spawning_fraction=0.12)
        >>> ours.replace(relative_fecundity="southern_sardine").relative_fecundity.value
        305.4
        """
        values = {name: getattr(self, name) for name in LABELS}
        origins, sources, simulated = dict(self.origins), list(self.sources), self.simulated
        backgrounds = dict(self._backgrounds)
        for name in self._outdated_by(changes):
            values[name], backgrounds[name] = None, Background()
            origins.pop(name, None)
        for name, change in changes.items():
            check_choice("An adult parameter", name, LABELS)
            donor = self.preset(change) if isinstance(change, str) else change
            if not isinstance(donor, AdultParameters):
                values[name] = as_estimate(donor, name=name)
                backgrounds[name] = self._left_behind(name, values[name])
                origins[name] = _GIVEN
                continue
            if name not in donor.origins:
                raise DepmError(f"The parameters given for {name} have no {name} themselves.")
            values[name], origins[name] = getattr(donor, name), donor.origins[name]
            backgrounds[name] = donor._behind(name)
            sources += donor.sources
            simulated |= donor.simulated
        return with_origins(values, origins, backgrounds, sources=sources, simulated=simulated)

    def _left_behind(self, name: str, new: Estimate) -> Background:
        """Another error for a value leaves it the same fish's. A moved value keeps its error."""
        old = getattr(self, name)
        if new.value == old.value:
            return self._behind(name)
        if new.se == old.se:
            return Background(correlations=self._behind(name).correlations)
        return Background()

    def _outdated_by(self, changes: Mapping[str, object]) -> list[str]:
        """F′ = F / W, so a change to one of the three overrules another."""
        if "relative_fecundity" in changes:
            return ["batch_fecundity"]
        if not changes.keys() & _F_AND_W:
            return []
        lacking = set(_F_AND_W) - changes.keys() - self.origins.keys()
        if lacking and "relative_fecundity" in self.origins:
            raise DepmError(
                "Relative fecundity is batch_fecundity over female_weight_g, and these parameters "
                f"have no {lacking.pop()}. Give both, or give relative_fecundity."
            )
        return ["relative_fecundity"]

    def to_dict(self) -> dict[str, Any]:
        """The parameters as plain JSON values, without any bootstrap replicates."""
        record: dict[str, Any] = {}
        for name in self._known():
            estimate = getattr(self, name)
            numbers = {key: getattr(estimate, key) for key in ("value", "se", "low", "high")}
            record[name] = {key: None if math.isnan(x) else x for key, x in numbers.items()}
            record[name] |= {"unit": estimate.unit, "origin": self.origins[name]}
        record |= {"sources": [dict(s) for s in self.sources], "simulated": self.simulated}
        return record | backgrounds_to_data(self._backgrounds)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "AdultParameters":
        """The reverse of `to_dict`."""
        try:
            values, origins = {}, {}
            for name in LABELS.keys() & record.keys():
                numbers = (record[name].get(key) for key in ("se", "low", "high"))
                errors = (math.nan if x is None else x for x in numbers)
                values[name] = Estimate(record[name]["value"], *errors)
                origins[name] = str(record[name].get("origin", _GIVEN))
            sources = [{key: str(s[key]) for key in s} for s in record.get("sources", ())]
            backgrounds = backgrounds_from_data(record, LABELS)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise DepmError(f"These are not saved adult parameters: {error!r}.") from None
        return with_origins(
            values, origins, backgrounds, sources=sources, simulated=record.get("simulated", False)
        )

    def _known(self) -> list[str]:
        return [name for name in LABELS if name in self.origins]

    def _title(self) -> str:
        return titled("Adult parameters", self.simulated)

    def _header(self) -> Sequence[str]:
        return (*ESTIMATE_HEADER, "From")

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            (*estimate_row(LABELS[name], getattr(self, name)), self.origins[name])
            for name in self._known()
        ]

    def _notes(self) -> Sequence[str]:
        notes: list[str] = []
        if self.exact:
            names = ", ".join(name.replace("_", " ") for name in self.exact)
            notes.append(
                Message(
                    "Taken as exact, so the interval of the biomass leaves out their error: "
                    f"{names}.",
                    in_python(
                        "To include it, give Estimate(value, se).",
                        "To include it, give each its standard error.",
                    ),
                )
            )
        unknown = [n for n in IN_EQUATION if n in self.origins and math.isnan(getattr(self, n).se)]
        if unknown:
            notes.append(
                f"No standard error is known for {', '.join(unknown).replace('_', ' ')}, so the "
                "biomass will have no interval."
            )
        notes += [_what_is_lacking(self), *(message_of(check) for check in self.findings)]
        return [note for note in notes if note]


def with_origins(
    values: Mapping[str, Value],
    origins: Mapping[str, str],
    backgrounds: Mapping[str, Background] | None = None,
    *,
    sources: Iterable[Mapping[str, str]] = (),
    simulated: bool = False,
) -> AdultParameters:
    """Parameters that say where they came from."""
    adults = AdultParameters(**values, sources=sources, simulated=simulated)
    told = {name: origins.get(name, default) for name, default in adults.origins.items()}
    object.__setattr__(adults, "origins", told)
    object.__setattr__(adults, "_backgrounds", dict(backgrounds or {}))
    for name, sd in year_sds(told).items():
        object.__setattr__(adults, name, replace_fields(getattr(adults, name), _year_sd=sd))
    return adults


def warn_about(name: str, warning: DepmWarning) -> None:
    """Warn of one parameter. The finding takes its label, and goes when it is replaced."""
    warning.check = LABELS[name]
    warn(warning)


def as_adults(value: AdultParameters | str) -> AdultParameters:
    """AdultParameters or a preset's name, with all that the equation needs."""
    adults = AdultParameters.preset(value) if isinstance(value, str) else value
    if not isinstance(adults, AdultParameters):
        raise DepmError(
            f"adults must be AdultParameters or a preset's name ({', '.join(PRESETS)}), not a "
            f"{type(value).__name__}.",
            in_python("For a table of fish, pass adult_parameters(table)."),
        )
    if lacking := _what_is_lacking(adults):
        raise DepmError(lacking)
    return adults


def is_known(estimate: Estimate) -> bool:
    """Whether a parameter was measured or given."""
    return not math.isnan(estimate.value)


def _what_is_lacking(adults: AdultParameters) -> str:
    lacking = [name for name in IN_EQUATION if name not in adults.origins]
    if not lacking:
        return ""
    names = " or ".join(name.replace("_", " ") for name in lacking)
    supplied = [lacking]
    if lacking == ["relative_fecundity"] and "female_weight_g" in adults.origins:
        supplied.append(["batch_fecundity"])
    calls = (f"adults.replace({', '.join(f'{name}=...' for name in each)})" for each in supplied)
    return Message(
        f"The adult parameters have no {names}, which a biomass needs.",
        in_python(
            f"Supply it with {' or '.join(calls)}, giving a number, an Estimate, other parameters "
            "or a preset's name.",
            "Give a value for it, or take one from a preset.",
        ),
    )


def _checked(name: str, value: Value) -> Estimate:
    if value is None or (isinstance(value, Estimate) and not is_known(value)):
        return Estimate(math.nan, unit=UNITS[name])
    if isinstance(value, bool):
        raise DepmError(f"{name} must be a number or an Estimate, not {value!r}.")
    estimate = as_estimate(value, name=name)
    if estimate.value <= 0:
        raise DepmError(f"{name} must be more than 0, not {estimate.value:g}.")
    if name in _LEAST_FRACTION:
        _check_fraction(name, estimate)
    if name == "relative_fecundity" and not _EGGS_PER_G[0] <= estimate.value <= _EGGS_PER_G[1]:
        raise DepmError(
            f"Relative fecundity is eggs per gram of female, and cannot be {estimate.value:,g}.",
            in_python(
                "Give eggs per batch as batch_fecundity, and female_weight_g in grams.",
                "Divide the eggs in a batch by the female's weight in grams.",
            ),
        )
    return replace_fields(estimate, unit=UNITS[name])


def _check_fraction(name: str, estimate: Estimate) -> None:
    value = estimate.value
    if value > 1:
        hint = f" For {value:g}%, write {value / 100:g}." if value <= 100 else ""
        raise DepmError(f"{name} is a fraction from 0 to 1, and cannot be {value:g}.{hint}")
    if value <= _LEAST_FRACTION[name]:
        raise DepmError(
            f"{name} is {value:g}, or {100 * value:g}%, which is too low to be right. "
            "Was a fraction divided by 100 again?"
        )
    if estimate.se > 0.5 + 1e-9:
        raise DepmError(
            f"The standard error of {name} is {estimate.se:g}, which no fraction can have. "
            "Give it as a fraction too, not as a percentage or a CV."
        )


def _quotient(fecundity: Estimate, weight: Estimate) -> Estimate:
    """F / W as if their errors were independent. Heavy fish hold more eggs, so this errs wide."""
    value = fecundity.value / weight.value
    se = value * math.hypot(fecundity.cv, weight.cv)
    if not (is_wide(fecundity) or is_wide(weight)):
        return Estimate(value, se)
    factor = math.exp(math.hypot(log_margin(fecundity), log_margin(weight)))
    return Estimate(value, se, value / factor, value * factor)


def _check_agreement(given: Estimate, quotient: Estimate) -> None:
    if not math.isclose(given.value, quotient.value, rel_tol=0.01):
        raise DepmError(
            f"relative_fecundity is {given.value:g}, but batch_fecundity / female_weight_g is "
            f"{quotient.value:g}. Give one or the other."
        )
