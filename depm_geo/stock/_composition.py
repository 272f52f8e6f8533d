"""The lengths and ages in the catch, with each sample weighted by the catch that it came from."""

import numpy as np
import pandas as pd

from depm_geo._arguments import check_count, check_number
from depm_geo._columns import numeric, refuse, require
from depm_geo._messages import give
from depm_geo._survey import counted
from depm_geo.errors import AssumptionWarning, DepmError, warn
from depm_geo.spatial._area import Zones
from depm_geo.stock._ageing import OLDEST_YEARS
from depm_geo.stock._biology import MOST_AGES
from depm_geo.stock._logbook import LOGBOOK, catches, with_zones
from depm_geo.stock._tables import FISH, By, complete, group_columns, labels, marked

_MOST_CLASSES = 2000


def length_composition(
    fish: pd.DataFrame,
    logbook: pd.DataFrame | None,
    *,
    by: By = "year",
    zones: Zones | None = None,
    class_mm: float = 10,
) -> pd.DataFrame:
    """The share of the catch in each length class.

    Parameters
    ----------
    fish
        A row per fish, with ``length_mm`` and the ``net_set`` that it came from.
    logbook
        A row per ``net_set``, with its ``catch_t``. Each sample's shares are weighted by that
        catch, and the fish take their date and position from it. With None, every fish counts
        the same.
    by, zones
        As for `catch_summary`.
    class_mm
        The width of a class.

    Returns
    -------
    pandas.DataFrame
        By group: a column for each class, named by its lower limit, then ``samples`` and ``fish``.
    """
    width = check_number("class_mm", class_mm, above=0)
    table, keys = _weighted(fish, logbook, "length_mm", by, zones)
    classes = np.floor(table["length_mm"].to_numpy() / width + 1e-9)
    if np.ptp(classes) >= _MOST_CLASSES:
        raise DepmError(
            f"Lengths up to {table['length_mm'].max():,.0f} mm make over {_MOST_CLASSES:,} "
            "classes. Check the lengths, or widen class_mm."
        )
    every = np.arange(int(classes.min()), int(classes.max()) + 1)
    names = every * int(width) if width.is_integer() else np.round(every * width, 9)
    return marked(_shares(table, keys, classes - every[0], names), fish, logbook)


def age_composition(
    fish: pd.DataFrame,
    logbook: pd.DataFrame | None,
    *,
    by: By = "year",
    zones: Zones | None = None,
    plus_age: int = 8,
) -> pd.DataFrame:
    """The share of the catch at each age. By year, it is what `fit_stock` takes as `ages`.

    Parameters
    ----------
    fish
        A row per fish, with ``age_years`` and the ``net_set`` that it came from. Ages are
        rounded down.
    logbook, by, zones
        As for `length_composition`.
    plus_age
        Older fish are counted at this age.

    Returns
    -------
    pandas.DataFrame
        By group: a column for each age from 0, then ``samples`` and ``fish``.

    Examples
    --------
    >>> fish = pd.DataFrame({"net_set": ["a", "b"], "age_years": [1.4, 2.9]})
    >>> logbook = pd.DataFrame({"net_set": ["a", "b"], "catch_t": [10, 30], "year": 2022})
    >>> age_composition(fish, logbook).loc[2022, [1, 2]].tolist()
    [0.25, 0.75]
    """
    check_count("plus_age", plus_age, least=1, most=MOST_AGES)
    table, keys = _weighted(fish, logbook, "age_years", by, zones)
    ages = np.minimum(np.floor(table["age_years"].to_numpy()), plus_age)
    return marked(_shares(table, keys, ages, np.arange(plus_age + 1)), fish, logbook)


def mean_length(
    fish: pd.DataFrame,
    logbook: pd.DataFrame | None,
    *,
    by: By = ("year", "zone"),
    zones: Zones | None = None,
) -> pd.DataFrame:
    """The mean length in the catch, which sets the zone caps of `harvest_advice`.

    Parameters
    ----------
    fish, logbook, by, zones
        As for `length_composition`.

    Returns
    -------
    pandas.DataFrame
        By group: ``mean_length_mm``, its standard error ``mean_length_se_mm``, ``samples`` and
        ``fish``. The error is among samples, as fish from one school are alike.
    """
    table, keys = _weighted(fish, logbook, "length_mm", by, zones)
    table["moment"] = table["weight"] * table["length_mm"]
    samples = table.groupby([*keys, table["net_set"].rename(None)], observed=True)[
        ["weight", "moment"]
    ].sum()
    totals = samples.groupby(keys, observed=True).transform("sum")
    miss = samples["moment"] - samples["weight"] * totals["moment"] / totals["weight"]
    parts = {"mean": samples["moment"] / totals["weight"], "square": (miss / totals["weight"]) ** 2}
    sums, sizes = pd.DataFrame(parts).groupby(keys, observed=True).sum(), _sizes(table, keys)
    n = sizes["samples"].where(sizes["samples"] > 1)
    means = {
        "mean_length_mm": sums["mean"],
        "mean_length_se_mm": (sums["square"] * n / (n - 1)) ** 0.5,
    }
    return marked(pd.DataFrame(means).join(sizes), fish, logbook)


def net_sets(table: pd.DataFrame, what: str) -> pd.Series:
    """The names that link sampled fish to the logbook."""
    require(table, ["net_set"], what)
    return labels(table["net_set"])


def _weighted(
    fish: pd.DataFrame, logbook: pd.DataFrame | None, measure: str, by: By, zones: Zones | None
) -> tuple[pd.DataFrame, list[str]]:
    """Each measured fish with its groups and weight, and the names of the groups."""
    require(fish, [measure, "net_set"], FISH)
    limits = {"above": 0.0} if measure == "length_mm" else {"least": 0.0, "most": OLDEST_YEARS}
    values = numeric(fish[measure], **limits)  # type: ignore[arg-type]
    if np.isnan(values).all():
        raise DepmError(f"No fish has a {measure}.")
    # Only some fish of a sample are aged, so a blank here is no fault.
    fish, values = fish[~np.isnan(values)], values[~np.isnan(values)]
    sets = net_sets(fish, FISH)
    refuse(fish["net_set"], sets.isna(), "is blank", "Name each sample, even if it has no set.")
    catch = np.full(len(fish), np.nan)
    if logbook is not None:
        fish, catch = _linked(fish, sets, logbook)
    groups = group_columns(with_zones(fish, zones), by, FISH)
    keys = list(groups)
    table = groups.assign(**{measure: values, "net_set": sets.array}).reset_index(drop=True)
    table = complete(table)
    if logbook is None:
        return table.assign(weight=1.0), keys
    return table.assign(weight=_weights(table.assign(catch=catch[table.index]), keys)), keys


def _linked(
    fish: pd.DataFrame, sets: pd.Series, logbook: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray]:
    """The fish with their sets' columns, which take precedence, and their sets' catches."""
    require(logbook, ["net_set", "catch_t"], LOGBOOK)
    logged = net_sets(logbook, LOGBOOK)
    sampled = logged.isin(sets).to_numpy()
    logbook, logged = logbook[sampled], logged[sampled]
    refuse(logbook["net_set"], logged.duplicated(), "repeats", "Give each set its own name.")
    if logbook.empty:
        raise DepmError(
            "No net_set of the fish is in the logbook. Use the same names in both.",
            give("For no weighting", logbook=None),
        )
    catch = catches(logbook)
    refuse(logbook["catch_t"], catch == 0, "is zero for a set that was sampled")
    row = pd.Index(logged).get_indexer(sets)
    theirs = pd.DataFrame(logbook).reset_index(drop=True).reindex(row).set_axis(fish.index)
    linked = pd.DataFrame(fish).copy()
    for name in theirs.columns.drop(["net_set", "length_mm", "age_years"], errors="ignore"):
        column = theirs[name]
        if name in fish.columns and column.isna().any():
            column = column.astype(object).where(column.notna(), fish[name].to_numpy(dtype=object))
        linked[name] = column.array
    return linked, np.where(row >= 0, catch[row], np.nan)


def _weights(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """A set's catch, shared among its measured fish."""
    unlinked = table["catch"].isna()
    per_fish = table["catch"] / table.groupby("net_set")["net_set"].transform("size")
    if lacking := table["net_set"][unlinked].nunique():
        warn(
            AssumptionWarning(
                f"The logbook lacks the set of {counted(lacking, 'sample')}.",
                "Their fish get the mean weight of the others in their group, and a group with "
                "no logged set is not weighted.",
            )
        )
    typical = per_fish.groupby([table[key] for key in keys], observed=True).transform("mean")
    return per_fish.fillna(typical).fillna(1.0)


def _shares(
    table: pd.DataFrame, keys: list[str], classes: np.ndarray, names: np.ndarray
) -> pd.DataFrame:
    sizes = _sizes(table, keys)
    totals = np.zeros((len(sizes), len(names)))
    group = table.groupby(keys, observed=True).ngroup().to_numpy()
    np.add.at(totals, (group, classes.astype(int)), table["weight"].to_numpy())
    shares = totals / totals.sum(axis=1, keepdims=True)
    return pd.DataFrame(shares, index=sizes.index, columns=names.tolist()).join(sizes)


def _sizes(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return table.groupby(keys, observed=True)["net_set"].agg(samples="nunique", fish="size")
