"""Published adult parameters, and how far one year may lie from their mean."""

import math
from collections.abc import Mapping

from depm_geo._findings import Check
from depm_geo.estimate import Estimate

_SARDINE = "southern_sardine preset: South Australia, 1998 to 2018 (Grammer et al. 2024)"

PRESETS = {
    "southern_sardine": (
        _SARDINE,
        {
            "sex_ratio": Estimate(0.55, 0.01),
            "spawning_fraction": Estimate(0.108, 0.006),
            "relative_fecundity": Estimate(305.4, 0.6),
            # Table A3 gives these two with the spread among fish, which is no standard error.
            "female_weight_g": Estimate(58.4),
            "batch_fecundity": Estimate(17_835),
        },
    )
}
SPECIES_OF_PRESET = {_SARDINE: "sardine"}

# From `datasets.southern_stock`: the SD of the log among years, net of the stated sampling errors.
_SPREAD = {"sex_ratio": 0.147, "spawning_fraction": 0.447, "relative_fecundity": 0.012}
_SPREAD_OF_R_TIMES_S = 0.353
_RANGES = {"spawning_fraction": "0.041 to 0.179", "sex_ratio": "0.36 to 0.70"}
# Our assumption. The report holds that much of the spread comes from sampling, and the table cannot
# tell, so we take the middle between none and all of it.
_REAL_SHARE = 0.5


def year_sds(origins: Mapping[str, str]) -> dict[str, float]:
    """`Estimate._year_sd` of each parameter from the preset. Their squares add up to the whole."""
    sds = {name: _REAL_SHARE * sd for name, sd in _SPREAD.items() if origins.get(name) == _SARDINE}
    if _RANGES.keys() <= sds.keys():
        # R was high in the years when S was low, so together they vary less than apart.
        together = _SPREAD_OF_R_TIMES_S / math.hypot(*(_SPREAD[name] for name in _RANGES))
        sds |= {name: together * sds[name] for name in _RANGES}
    return sds


def check_years(origins: Mapping[str, str]) -> list[Check]:
    """Say if R or S is the preset's. F′ hardly differed among years."""
    ranges = [
        f"the {name.replace('_', ' ')} was {ends}"
        for name, ends in _RANGES.items()
        if origins.get(name) == _SARDINE
    ]
    if not ranges:
        return []
    finding = (
        "The errors of the adult preset are those of a mean over 1998 to 2018, not of one year. In "
        f"single years {' and '.join(ranges)}, though part of that came from sampling. The "
        "interval of the biomass leaves this out."
    )
    advice = "For this year's biomass, sample this year's own adults."
    return [Check("Adults of other years", False, finding, advice, where="Adults")]
