"""Tables from the published reports, with their figures as printed."""

from importlib.resources import files

import pandas as pd
import shapely

from depm_geo.biomass import MeasuredStock
from depm_geo.estimate import Z_95, Estimate

# Printed in section 4.3.1 of Grammer et al. (2024). For 2020 and 2022 it is only drawn.
_CORE_AREA_KM2 = {"2023": 60_300.0}


def southern_stock(*, early_years: bool = False) -> pd.DataFrame:
    """South Australia's 21 sardine surveys, 1998 to 2023: Grammer et al. (2024), table A3.

    Parameters
    ----------
    early_years
        Add the areas and egg production of 1995 to 1997 from `mass_mortality_surveys`. Their
        adult values were mostly borrowed from later years, and are left blank.

    Returns
    -------
    pandas.DataFrame
        A row per survey, after the row whose `year` is ``"all"``: the pooled estimates. The
        `_sd` columns are standard errors, except those of female weight and batch fecundity,
        which are the spread among fish. `core_area_km2` is the spawning area without the
        stations added since 2020. Every P0 is from the log-linear model, as `attrs` records.

    Examples
    --------
    >>> float(southern_stock().set_index("year").loc["2023", "spawning_area_km2"])
    66248.0
    """
    table = _read("southern_stock_1998_2023.csv").astype({"year": str})
    table["core_area_km2"] = table["year"].map(_CORE_AREA_KM2)
    if early_years:
        early = mass_mortality_surveys().query("year < 1998").astype({"year": str})
        early = early[["year", "surveyed_km2", "spawning_area_km2", "p0", "p0_sd", "n_stations"]]
        table = pd.concat([table[:1], early, table[1:]], ignore_index=True)
    table.attrs = {"model": "loglinear", "species": "sardine", "stock": "South Australian sardine"}
    return table


def south_east_2019() -> MeasuredStock:
    """The survey of the south-eastern stock east of 146°30′E: Ward et al. (2022)."""
    low, high = 86_282, 283_158
    return MeasuredStock(
        name="South-eastern stock, 2019",
        biomass_t=Estimate(184_721, (high - low) / (2 * Z_95), low, high, unit="t"),
        spawning_area_km2=41_017,
        surveyed_km2=68_295,
        outline=shapely.box(146.5, -55, 170, -25),  # all the water east of its last transect
        view=(140.6, -42.4, 148.8, -37.6),
        species="sardine",
    )


def mass_mortality_surveys() -> pd.DataFrame:
    """The surveys of 1995 to 1999, as first analysed: Ward et al. (2001), tables 1 and 2.

    The adult values are those that the paper used, which before 1998 were mostly borrowed from
    other years. `p0_sd` is the printed CV times `p0`.
    """
    table = _read("mass_mortality_1995_1999.csv")
    table.insert(5, "p0_sd", table["p0"] * table["p0_cv"])
    return table


def adult_samples_2009() -> pd.DataFrame:
    """Summaries of 19 gillnet samples of sardine: Ward et al. (2009), tables 3 and 4.

    The males of the first ten samples were not weighed, and the tables give no fecundity.
    """
    return _read("adult_samples_2009.csv").astype({"sample": str})


def simulation_runs() -> pd.DataFrame:
    """The results of 16 simulated sampling schemes: Ward et al. (2018), tables 10 and 11."""
    return _read("simulation_runs.csv")


def _read(name: str) -> pd.DataFrame:
    with (files("depm_geo") / "datasets" / "published" / name).open(encoding="utf-8") as handle:
        return pd.read_csv(handle)
