"""Does the spawning area of Pacific sardine follow its assessed biomass?

    python -m benchmarks.study_calcofi_proxy [--picture FILE]

Needs CalCOFI's tows and NOAA's assessment, in the folder calcofi of DEPM_GEO_REFERENCE_DATA.
"""

import argparse
import os
from functools import partial
from pathlib import Path

import pandas as pd

import depm_geo as dg
from depm_geo.errors import collect_warnings

YEARS = range(1982, 2019)  # the assessment starts in July 1981
SPRING = [3, 4, 5]
MID_APRIL = 105  # day of the year


def study(folder: Path) -> dict[str, dg.biomass.AreaProxy]:
    """The main fit, and then one for each choice that is changed."""
    tows = pd.read_csv(folder / "sardine_eggs.csv")
    tows = tows[(tows["cruise"] // 100).isin(YEARS)]
    fit = partial(
        dg.area_proxy,
        model="power",
        biomass=folder / "assessed_spawning_biomass.csv",
        year_offset=1,
        biomass_cv=0.2,
    )
    spring = dg.area_series(tows, by="cruise", months=SPRING)
    with collect_warnings() as said:
        proxy = fit(spring)
    print(f"{dict(spring.sizes)}, on {spring['cell_km2'].sum().item():,.0f} km²", *said, sep="\n")

    used = spring.sel(survey=proxy.years["survey"].astype(int).to_numpy())
    year, coverage = used["year"], used["coverage"]
    print(f"They towed {coverage.min():.0%} to {coverage.max():.0%} of the water.")
    their_tows = tows[tows["cruise"].isin(used["survey"].values)]
    core = dg.area_series(their_tows, by="cruise", least_visited=0.9)
    days_off = abs(spring["date"].dt.dayofyear - MID_APRIL).where(spring["coverage"] >= 0.5)
    nearest = days_off.to_series().groupby(spring["year"].values).idxmin()
    return {
        "**Spring cruises, filled**": proxy,
        "The same share as the rest, in place of filling": fit(
            pd.DataFrame({"year": year, "spawning_area_km2": used["seen_km2"] / coverage})
        ),
        "Seen area alone": fit(pd.DataFrame({"year": year, "spawning_area_km2": used["seen_km2"]})),
        "Only water towed in 90% of years": fit(core),
        "Cruises that towed 90% of the water": fit(used.sel(survey=coverage >= 0.9)),
        "Each year's cruise nearest mid-April": fit(spring.sel(survey=nearest.to_numpy())),
        "Cruises centred in April": fit(spring.sel(survey=spring["date"].dt.month == 4)),
        "Chosen from the cruises of all months": fit(dg.area_series(tows, by="cruise")),
        "Years with no eggs dropped": fit(used.sel(survey=used["seen_km2"] > 0)),
        "From 1990 only": fit(used.sel(survey=year >= 1990)),
        "The recovery, to 2000": fit(used.sel(survey=year <= 2000)),
        "The decline, from 2007": fit(used.sel(survey=year >= 2007)),
        "Biomass with a CV of 40%": fit(spring, biomass_cv=0.4),
        "Error of biomass not given": fit(spring, biomass_cv=None),
        "Model year taken as the cruise's year": fit(spring, year_offset=0),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path)
    picture = parser.parse_args().picture
    with collect_warnings():
        fits = study(Path(os.environ["DEPM_GEO_REFERENCE_DATA"]) / "calcofi")
    print(
        "| Analysis | Cruises | With no eggs | Correlation | c | 95% interval | Sure that c < 1 |"
    )
    print("|---" + "|--:" * 6 + "|")
    for name, proxy in fits.items():
        c, chance = proxy.area_exponent, proxy.chance_hyperstable
        area = proxy.years["spawning_area_km2"]
        sure = "over 99%" if chance > 0.99 else f"{chance:.0%}"
        print(
            f"| {name} | {len(area)} | {(area == 0).sum()} | {proxy.r_squared**0.5:.2f} | "
            f"{c.value:.2f} | {c.low:.2f} to {c.high:.2f} | {sure} |"
        )
    proxy = next(iter(fits.values()))
    print(proxy, f"\nSD of ln area about the law: {proxy.area_scatter:.2f}")
    middle = float(proxy.years["spawning_area_km2"].median())
    print(f"The median area, {middle:,.0f} km², gives {proxy.predict(area_km2=middle)}")
    if picture:
        dg.plots.plot_area_proxy(proxy).savefig(picture, dpi=80)


if __name__ == "__main__":
    main()
