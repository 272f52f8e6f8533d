"""Harvest rules, as data that can be edited and stored."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depm_geo._arguments import check_choice, check_number
from depm_geo._files import PathLike, whole_file
from depm_geo._html import Summary
from depm_geo._stored import Format
from depm_geo._types import Floats
from depm_geo.biomass._years import model_label
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import DepmError
from depm_geo.species import Species

Tier = int | str

# A mean length this many times smaller or larger than a zone's steps is in another unit.
_LENGTH_SLIP = 4
_PRESET_NAME = "South Australian Sardine Fishery, 2023"
_PRESET_IS_FOR: dict[str, Any] = {"species": "sardine", "model": "loglinear"}
RULES_FILE = Format(
    "depm-geo harvest rules",
    2,
    {
        "name": (str, float),
        "reference_points": [{"name": (str, float), "biomass_t": float}],
        "tiers": [{"tier": (int, str), "rates": [float]}],
        "biomass_cap_t?": float,
        "zone_caps?": [{"zone": (str, float), "above_mm": float, "cap_t": float}],
        "species?": str,
        "model?": str,
        "*": (),  # a misspelt cap would otherwise be no cap
    },
    "Give rules that depm-geo saved.",
    version_key="format_version",
)


@dataclass(frozen=True, repr=False, kw_only=True)
class HarvestRules(Summary):
    """A harvest strategy, as data. Change it with `replace`, and store it with `save`.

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
    species, model
        The species that the rules are for, and the model of egg production that their reference
        points were set with. Advice says when its biomass is of another.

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
    species: str | None = None
    model: str | None = None

    def __post_init__(self) -> None:
        self._check_purpose()
        for name in ("reference_points_t", "rates", "zone_caps_t"):
            if not isinstance(getattr(self, name), Mapping):
                raise DepmError(f"{name} must be a dict, not {getattr(self, name)!r}.")
        points = [
            check_number(f"The reference point {name!r}", tonnes, least=0)
            for name, tonnes in self.reference_points_t.items()
        ]
        if not points or any(low >= high for low, high in pairwise(points)):
            raise DepmError("The rules need one or more reference points, from low to high.")
        if not self.rates:
            raise DepmError("The rules need rates for at least one tier.")
        for tier, rates in self.rates.items():
            if np.shape(rates) != (len(points),):
                raise DepmError(f"Tier {tier} needs one rate for each of the reference points.")
            for rate in rates:
                check_number(f"A rate of tier {tier} (0.25 for 25%)", rate, least=0, most=1)
        if self.biomass_cap_t is not None:
            check_number("The cap on biomass", self.biomass_cap_t, above=0)
        for zone, caps in self.zone_caps_t.items():
            for number in (*caps, *caps.values()):
                check_number(f"A length or cap of {zone}", number, least=0)
            if 0 not in caps:
                raise DepmError(f"{zone} needs a cap for the smallest fish, under the length 0.")

    def _check_purpose(self) -> None:
        species = self.species.name if isinstance(self.species, Species) else self.species
        if not isinstance(species, str | None):
            raise DepmError(f"species must be the name of one, not {species!r}.")
        object.__setattr__(self, "species", (species or "").strip() or None)
        object.__setattr__(self, "model", self.model or None)
        if self.model is not None:
            check_choice("The rules' model", self.model, P0_MODELS)

    @classmethod
    def preset(cls, name: str) -> "HarvestRules":
        """``"southern_sardine"``: tables 1-1 and 1-2 of Grammer et al. (2024)."""
        check_choice("The harvest preset", name, ["southern_sardine"])
        return cls(
            name=_PRESET_NAME,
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
            species=_PRESET_IS_FOR["species"],
            model=_PRESET_IS_FOR["model"],
        )

    def replace(
        self,
        *,
        name: str | None = None,
        reference_points_t: Mapping[str, float] | None = None,
        rates: Mapping[Tier, Sequence[float]] | None = None,
        biomass_cap_t: float | None = math.nan,
        zone_caps_t: Mapping[str, Mapping[float, float]] | None = None,
        species: str | None = None,
        model: str | None = None,
    ) -> "HarvestRules":
        """A copy with the parts given. ``biomass_cap_t=None`` lifts the cap, and "" clears a name.

        Unless it is given a name, a changed copy is marked as edited, so that it cannot pass for
        the fishery's own rules.
        """
        parts = {
            "reference_points_t": reference_points_t,
            "rates": rates,
            "zone_caps_t": zone_caps_t,
            "species": species,
            "model": model,
        }
        changes: dict[str, Any] = {key: part for key, part in parts.items() if part is not None}
        if biomass_cap_t is not math.nan:
            changes["biomass_cap_t"] = biomass_cap_t
        changed = replace(self, **changes)
        if name is None and changed.to_dict() != self.to_dict():
            name = self.name.removesuffix(", edited") + ", edited"
        return replace(changed, name=self.name if name is None else name)

    def to_dict(self) -> dict[str, Any]:
        """The rules as plain JSON values."""
        cap = self.biomass_cap_t
        return {
            **RULES_FILE.head,
            "name": self.name,
            "species": self.species,
            "model": self.model,
            "reference_points": [
                {"name": name, "biomass_t": float(tonnes)}
                for name, tonnes in self.reference_points_t.items()
            ],
            "tiers": [
                {
                    "tier": tier if isinstance(tier, str) else int(tier),
                    "rates": [*map(float, rates)],
                }
                for tier, rates in self.rates.items()
            ],
            "biomass_cap_t": None if cap is None else float(cap),
            "zone_caps": [
                {"zone": zone, "above_mm": float(length), "cap_t": float(tonnes)}
                for zone, caps in self.zone_caps_t.items()
                for length, tonnes in caps.items()
            ],
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "HarvestRules":
        """The reverse of `to_dict`."""
        record = RULES_FILE.checked(record)
        if record["format_version"] == 1 and _PRESET_NAME in str(record["name"]):
            record = _PRESET_IS_FOR | record  # version 1 could not say
        points = {point["name"]: point["biomass_t"] for point in record["reference_points"]}
        rates = {tier["tier"]: tuple(tier["rates"]) for tier in record["tiers"]}
        if len(points) + len(rates) < len(record["reference_points"]) + len(record["tiers"]):
            raise DepmError("Two reference points or two tiers share a name. Rename one.")
        zones: dict[str, dict[float, float]] = {}
        for cap in record.get("zone_caps", ()):
            if cap["above_mm"] in zones.get(cap["zone"], ()):
                raise DepmError(f"{cap['zone']} has two caps for {cap['above_mm']:g} mm. Keep one.")
            zones.setdefault(cap["zone"], {})[cap["above_mm"]] = cap["cap_t"]
        return cls(
            name=str(record["name"]),
            reference_points_t=points,
            rates=rates,
            biomass_cap_t=record.get("biomass_cap_t"),
            zone_caps_t=zones,
            species=record.get("species"),
            model=record.get("model"),
        )

    def save(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the rules as a JSON file, which `load` opens."""
        with whole_file(path, overwrite=overwrite) as scratch:
            text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False)
            scratch.write_text(text + "\n", encoding="utf-8")
        return Path(path).expanduser()

    @classmethod
    def load(cls, source: PathLike | IO[bytes] | IO[str]) -> "HarvestRules":
        """Open what `save` wrote, from a path or an open file."""
        return RULES_FILE.read(source, cls.from_dict)

    @property
    def tiers(self) -> tuple[Tier, ...]:
        """The tiers that have rates."""
        return tuple(self.rates)

    def catch_t(self, biomass_t: ArrayLike, *, tier: Tier) -> Floats:
        """The catch limit at each biomass. An unknown biomass gives an unknown catch."""
        biomass = np.asarray(biomass_t, dtype=float)
        counted = np.clip(biomass, 0, self.biomass_cap_t or math.inf)
        # Rounded to the gram, because 0.275 × 200,000 is 55,000.00000000001 in binary.
        return np.round(self._band_rates(tier)[self._band(biomass)] * counted, 6)

    def _band(self, biomass_t: ArrayLike) -> NDArray[np.intp]:
        points = np.array(list(self.reference_points_t.values()))
        return np.searchsorted(points, np.asarray(biomass_t, dtype=float), side="right")

    def _band_rates(self, tier: Tier) -> Floats:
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
            raise DepmError(f"The rules {self.name!r} have no zones. Leave out the mean lengths.")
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
        if self.species:
            notes.append(f"They are for {self.species.replace('_', ' ')}.")
        if self.model:
            notes.append(f"The reference points were set with the {model_label(self.model)} model.")
        for zone, caps in self.zone_caps_t.items():
            steps = (f"{caps[mm]:,.0f} t above {mm:g} mm" for mm in sorted(caps)[:0:-1])
            notes.append(f"{zone}: {', '.join([*steps, f'otherwise {caps[0]:,.0f} t'])}.")
        return notes


def as_rules(value: HarvestRules | PathLike) -> HarvestRules:
    """HarvestRules, a preset's name, or the path of saved rules."""
    if isinstance(value, HarvestRules):
        return value
    if isinstance(value, Path) or str(value).lower().endswith(".json"):
        return HarvestRules.load(value)
    return HarvestRules.preset(str(value))
