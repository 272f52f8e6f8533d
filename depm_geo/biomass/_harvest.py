"""From a spawning biomass to a catch limit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depm_geo._arguments import check_choice, check_number
from depm_geo._html import Summary
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.biomass._equation import as_amount
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95, Estimate, format_number

Tier = int | str

# A mean length this many times smaller or larger than a zone's steps is in another unit.
_LENGTH_SLIP = 4


@dataclass(frozen=True, repr=False, kw_only=True)
class HarvestRules(Summary):
    """A harvest strategy, as data. Change one part with `dataclasses.replace`.

    Parameters
    ----------
    name
        Shown with the advice.
    reference_points_t
        Named biomasses, rising. Each starts a band that includes it. Below the first the catch
        is zero.
    rates
        For each tier, the exploitation rate in each band, as a fraction.
    biomass_cap_t
        Biomass above this adds nothing to the catch.
    zone_caps_t
        For each zone, ``{length in mm: cap in t}``. A cap holds where the mean length of the
        fish is above its length, so each zone needs a cap for 0.

    Examples
    --------
    >>> rules = HarvestRules(name="Trial", reference_points_t={"limit": 1000}, rates={1: [0.1]})
    >>> rules.catch_t([999, 1000, 5000], tier=1).tolist()
    [0.0, 100.0, 500.0]
    """

    name: str
    reference_points_t: Mapping[str, float]
    rates: Mapping[Tier, Sequence[float]]
    biomass_cap_t: float | None = None
    zone_caps_t: Mapping[str, Mapping[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("reference_points_t", "rates", "zone_caps_t"):
            if not isinstance(getattr(self, name), Mapping):
                raise DepmError(f"{name} must be a dict, not {getattr(self, name)!r}.")
        points = [
            check_number(f"The reference point {name!r}", tonnes, least=0)
            for name, tonnes in self.reference_points_t.items()
        ]
        if not points or any(low >= high for low, high in pairwise(points)):
            raise DepmError("reference_points_t needs one or more biomasses, from low to high.")
        if not self.rates:
            raise DepmError("rates needs at least one tier, as in {1: [0.1, 0.2]}.")
        for tier, rates in self.rates.items():
            if np.shape(rates) != (len(points),):
                raise DepmError(f"Tier {tier} needs one rate for each of the reference points.")
            for rate in rates:
                check_number(f"A rate of tier {tier} (0.25 for 25%)", rate, least=0, most=1)
        if self.biomass_cap_t is not None:
            check_number("biomass_cap_t", self.biomass_cap_t, above=0)
        for zone, caps in self.zone_caps_t.items():
            for number in (*caps, *caps.values()):
                check_number(f"A length or cap of {zone}", number, least=0)
            if 0 not in caps:
                raise DepmError(f"{zone} needs a cap for the smallest fish, under the length 0.")

    @classmethod
    def preset(cls, name: str) -> "HarvestRules":
        """``"southern_sardine"``: tables 1-1 and 1-2 of Grammer et al. (2024)."""
        check_choice("The harvest preset", name, ["southern_sardine"])
        return cls(
            name="South Australian Sardine Fishery, 2023",
            reference_points_t={
                "limit": 75_000,
                "lower trigger": 100_000,
                "upper trigger": 150_000,
                "target": 200_000,
            },
            rates={
                1: (0.175, 0.225, 0.275, 0.275),
                2: (0.15, 0.20, 0.25, 0.25),
                3: (0.125, 0.175, 0.225, 0.225),
            },
            biomass_cap_t=200_000,
            zone_caps_t={
                "Spencer Gulf": {0: 24_000, 135: 27_000, 142: 30_000},
                "Gulf St Vincent": {0: 2_000, 135: 4_000, 142: 6_000},
            },
        )

    @property
    def tiers(self) -> tuple[Tier, ...]:
        """The tiers that have rates."""
        return tuple(self.rates)

    def catch_t(self, biomass_t: ArrayLike, *, tier: Tier) -> NDArray[np.float64]:
        """The catch limit at each biomass. An unknown biomass gives an unknown catch."""
        biomass = np.asarray(biomass_t, dtype=float)
        counted = np.clip(biomass, 0, self.biomass_cap_t or math.inf)
        # Rounded to the gram, because 0.275 × 200,000 is 55,000.00000000001 in binary.
        return np.round(self._band_rates(tier)[self._band(biomass)] * counted, 6)

    def _band(self, biomass_t: ArrayLike) -> NDArray[np.intp]:
        points = np.array(list(self.reference_points_t.values()))
        return np.searchsorted(points, np.asarray(biomass_t, dtype=float), side="right")

    def _band_rates(self, tier: Tier) -> NDArray[np.float64]:
        if isinstance(tier, bool) or np.ndim(tier) or tier not in self.tiers:
            choices = ", ".join(map(repr, self.tiers))
            raise DepmError(f"tier cannot be {tier!r}. Choose from: {choices}.")
        return np.array([0.0, *self.rates[tier]])

    def _band_names(self) -> list[str]:
        names = list(self.reference_points_t)
        between = [f"{low} to {high}" for low, high in pairwise(names)]
        return [f"below the {names[0]}", *between, f"at or above the {names[-1]}"]

    def _zone_cap_t(self, zone: str, length_mm: float) -> float:
        if not self.zone_caps_t:
            raise DepmError(f"The rules {self.name!r} have no zones. Leave out mean_length_mm.")
        caps = self.zone_caps_t[check_choice("A zone in mean_length_mm", zone, self.zone_caps_t)]
        length = check_number(f"The mean length in {zone}", length_mm, above=0)
        steps = [step for step in caps if step]
        if steps and not min(steps) / _LENGTH_SLIP < length < max(steps) * _LENGTH_SLIP:
            raise DepmError(
                f"The mean length in {zone} is {length:g} mm, far from the rules' "
                f"{max(steps):g} mm. Give it in millimetres."
            )
        return float(caps[max(step for step in caps if length > step)])

    def _title(self) -> str:
        return f"Harvest rules: {self.name}"

    def _header(self) -> Sequence[str]:
        return ("Band", "From (t)", *(f"Tier {tier}" for tier in self.tiers))

    def _rows(self) -> Sequence[Sequence[object]]:
        starts = [0, *self.reference_points_t.values()]
        rates = np.column_stack([self._band_rates(tier) for tier in self.tiers])
        return [
            (name, f"{start:,.0f}", *(f"{rate:.1%}" for rate in row))
            for name, start, row in zip(self._band_names(), starts, rates, strict=True)
        ]

    def _notes(self) -> Sequence[str]:
        cap = self.biomass_cap_t
        notes = [f"Biomass above {cap:,.0f} t adds nothing to the catch."] if cap else []
        for zone, caps in self.zone_caps_t.items():
            steps = (f"{caps[mm]:,.0f} t above {mm:g} mm" for mm in sorted(caps)[:0:-1])
            notes.append(f"{zone}: {', '.join([*steps, f'otherwise {caps[0]:,.0f} t'])}.")
        return notes


@dataclass(frozen=True, repr=False)
class HarvestAdvice(Summary):
    """What the rules give for one biomass.

    Attributes
    ----------
    catch_t
        The total allowable catch.
    band, band_rate
        Where the biomass lies among the reference points, and the rate there.
    exploitation_rate
        The catch over the biomass. Above the rules' cap it is less than the band's rate.
    zone_caps_t
        The most that each zone may take out of `catch_t`.
    chance_below
        The chance that the biomass is under each reference point. NaN for a biomass that
        carries no error.
    simulated
        Whether the biomass or the lengths come from simulated data.
    """

    catch_t: float
    biomass_t: Estimate
    tier: Tier
    band: str
    band_rate: float
    exploitation_rate: float
    zone_caps_t: Mapping[str, float]
    chance_below: Mapping[str, float]
    rules: HarvestRules
    simulated: bool

    def _title(self) -> str:
        label = f"; {SIMULATED_LABEL.lower()}" if self.simulated else ""
        return f"Harvest advice at tier {self.tier} ({self.rules.name}{label})"

    def _header(self) -> Sequence[str]:
        return ()

    def _rows(self) -> Sequence[Sequence[object]]:
        points = self.rules.reference_points_t
        return [
            ("Catch limit", f"{format_number(self.catch_t)} t"),
            ("Spawning biomass", repr(self.biomass_t)),
            ("Band", f"{self.band}, rate {self.band_rate:.1%}"),
            ("Exploitation rate", f"{self.exploitation_rate:.1%}"),
            *((f"Most from {zone}", f"{cap:,.0f} t") for zone, cap in self.zone_caps_t.items()),
            *(
                (f"Chance below the {name} ({points[name]:,.0f} t)", _percent(chance))
                for name, chance in self.chance_below.items()
                if not math.isnan(chance)
            ),
        ]

    def _notes(self) -> Sequence[str]:
        if any(map(math.isnan, self.chance_below.values())):
            return ["For the chance of being under each reference point, give an Estimate."]
        return ["The chances reflect only the error in the biomass's interval."]


def harvest_advice(
    *,
    biomass_t: float | Estimate,
    tier: Tier,
    mean_length_mm: Mapping[str, float] | None = None,
    rules: HarvestRules | str = "southern_sardine",
) -> HarvestAdvice:
    """The catch limit for a spawning biomass.

    Parameters
    ----------
    biomass_t
        The spawning biomass. An Estimate also gives the chance of being under each reference
        point.
    tier
        The level of monitoring: 1, 2 or 3 under the default rules.
    mean_length_mm
        The mean fork length in last year's catch, by zone, as in ``{"Spencer Gulf": 143}``.
    rules
        By default, those of the South Australian Sardine Fishery.

    Examples
    --------
    >>> harvest_advice(biomass_t=307_881, tier=2).catch_t
    50000.0
    """
    rules = as_rules(rules)
    biomass = as_amount("biomass_t", biomass_t, "t")
    lengths = {} if mean_length_mm is None else mean_length_mm
    if not hasattr(lengths, "items"):
        raise DepmError('mean_length_mm gives a length by zone, as in {"Spencer Gulf": 143}.')
    catch = float(rules.catch_t(biomass.value, tier=tier))
    band = int(rules._band(biomass.value))
    return HarvestAdvice(
        catch_t=catch,
        biomass_t=biomass,
        tier=tier,
        band=rules._band_names()[band],
        band_rate=float(rules._band_rates(tier)[band]),
        exploitation_rate=catch / biomass.value if catch else 0.0,
        zone_caps_t={zone: min(rules._zone_cap_t(zone, mm), catch) for zone, mm in lengths.items()},
        chance_below={
            name: _chance_below(biomass, point) for name, point in rules.reference_points_t.items()
        },
        rules=rules,
        simulated=biomass.simulated or bool(getattr(lengths, "attrs", {}).get("simulated")),
    )


def as_rules(value: HarvestRules | str) -> HarvestRules:
    """HarvestRules or a preset's name."""
    return value if isinstance(value, HarvestRules) else HarvestRules.preset(value)


def _chance_below(biomass: Estimate, point: float) -> float:
    """Read from the distribution behind the interval, so that the two never disagree."""
    value, low, high = biomass.value, biomass.low, biomass.high
    if biomass.replicates is not None:
        return float(np.mean(biomass.replicates < point))
    if not low < value < high:
        return math.nan
    limit = low if point < value else high
    if min(low, point) <= 0 or math.isclose(high - value, value - low, rel_tol=1e-3):
        score = Z_95 * (point - value) / abs(limit - value)
    else:
        score = Z_95 * math.log(point / value) / abs(math.log(limit / value))
    return math.erfc(-score / math.sqrt(2)) / 2


def _percent(chance: float) -> str:
    if chance < 0.001:
        return "under 0.1%"
    return "over 99.9%" if chance > 0.999 else f"{chance:.1%}"
