"""Size at maturity, and the gonadosomatic index."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._columns import numeric, refuse, require
from depm_geo._findings import arising
from depm_geo._survey import name_some
from depm_geo._types import Floats
from depm_geo.errors import DepmError, FitError, FitWarning, warn
from depm_geo.estimate import Z_95
from depm_geo.stock._tables import FISH, By, complete, group_columns, marked

_FIRST_MATURE_STAGE = 2
_STEPS = 100
# What an ogive is fitted against: the letter and the unit in its columns' names.
MEASURES = {"length_mm": ("l", "mm"), "age_years": ("a", "years")}


def fit_maturity(
    fish: pd.DataFrame,
    *,
    by: By = "sex",
    months: Iterable[int] | None = None,
    against: Literal["length_mm", "age_years"] = "length_mm",
) -> pd.DataFrame:
    """Fit a logistic ogive to each group, for the length at which half the fish are mature.

    Parameters
    ----------
    fish
        A row per fish, with ``length_mm`` and either ``mature`` (true or false) or
        ``gonad_stage`` (2 and up are mature).
    by
        Columns to group by, or ``()`` for none. ``"year"`` and ``"month"`` come from ``date``.
    months
        Use only these months. Grammer et al. (2024) use the spawning season, ``(12, 1, 2, 3)``,
        as resting fish look immature at other times.
    against
        ``"length_mm"``, or ``"age_years"`` for the ages that `biology_at_age` takes.

    Returns
    -------
    pandas.DataFrame
        By group: ``l50_mm`` with its standard error and 95% limits, ``l95_mm`` and the number of
        ``fish``. Against age they are ``a50_years`` and so on. A group with no ogive is blank,
        and its ``problem`` says why.

    Examples
    --------
    >>> lengths, stages = [130] * 4 + [150] * 4, [1, 1, 1, 2, 1, 2, 3, 3]
    >>> fish = pd.DataFrame({"length_mm": lengths, "gonad_stage": stages})
    >>> fit_maturity(fish, by=())["l50_mm"].round(6).tolist()
    [140.0]
    """
    letter, unit = MEASURES[check_choice("against", against, MEASURES)]
    require(fish, [against], FISH)
    with arising("Maturity", fit_maturity):
        groups = group_columns(fish, by, FISH)
    size = numeric(fish[against], least=0)
    table = groups.assign(**{against: size, "mature": maturity_of(fish)})
    if months is not None:
        listed = months if isinstance(months, Iterable) else [months]
        season = [check_count("A month", month, least=1, most=12) for month in listed]
        month = numeric(group_columns(fish, "month", FISH)["month"], least=1, most=12)
        table = table.assign(month=table.get("month", month))
        table = table[np.isin(month, season) | np.isnan(month)]
        if table.empty:
            raise DepmError(f"No fish was caught in the months {season}.")
    table = complete(table).reset_index(drop=True)

    def ogive(group: pd.DataFrame) -> pd.Series:
        x, mature = (table.iloc[group["row"]][name].to_numpy() for name in (against, "mature"))
        try:
            (half, se, most), problem = _logistic(x, mature), ""
        except FitError as error:
            (half, se, most), problem = [np.nan] * 3, str(error)
        values = {
            f"{letter}50_{unit}": half,
            f"{letter}50_se_{unit}": se,
            f"{letter}50_low_{unit}": half - Z_95 * se,
            f"{letter}50_high_{unit}": half + Z_95 * se,
            f"{letter}95_{unit}": most,
        }
        return pd.Series(values | {"fish": len(x), "problem": problem})

    rows = table.assign(row=np.arange(len(table))).groupby(list(groups), observed=True)[["row"]]
    result = rows.apply(ogive).infer_objects()
    if len(failed := result[result["problem"] != ""]):
        finding = f"No ogive for {name_some(failed.index)}: {failed['problem'].iloc[0]}"
        if len(failed) == len(result):
            raise FitError(f"{finding} Add fish on both sides of the size at maturity.")
        warn(FitWarning(finding, "Those groups are blank. Pool them with others."))
    return marked(result, fish)


def gonadosomatic_index(
    fish: pd.DataFrame,
    *,
    by: By = ("sex", "month"),
    min_length_mm: float | Mapping[str, float] | pd.Series | None = None,
) -> pd.DataFrame:
    """The mean of gonad weight as a percentage of gonad-free weight, among mature fish.

    Parameters
    ----------
    fish
        A row per fish, with ``weight_g`` (whole), ``gonad_weight_g``, and either ``mature`` or
        ``gonad_stage``.
    by
        As for `fit_maturity`.
    min_length_mm
        Leave out shorter fish: one length, or one by sex such as ``fit_maturity(fish)["l50_mm"]``.

    Returns
    -------
    pandas.DataFrame
        By group: ``gsi_percent``, its standard error ``gsi_se_percent``, and ``fish``.

    Examples
    --------
    >>> fish = pd.DataFrame({"weight_g": [52, 53], "gonad_weight_g": [2, 3], "mature": True})
    >>> gonadosomatic_index(fish, by=())["gsi_percent"].tolist()
    [5.0]
    """
    require(fish, ["weight_g", "gonad_weight_g"], FISH)
    whole, gonad = numeric(fish["weight_g"], above=0), numeric(fish["gonad_weight_g"], least=0)
    refuse(fish["gonad_weight_g"], gonad >= whole, "is not less than weight_g", "Check the units.")
    with arising("Maturity", gonadosomatic_index):
        groups, mature = group_columns(fish, by, FISH), maturity_of(fish)
    table = groups.assign(weight_g=whole, gonad_weight_g=gonad, mature=mature)
    keep = mature != 0
    if min_length_mm is not None:
        require(fish, ["length_mm"], FISH)
        table["length_mm"] = length = numeric(fish["length_mm"], above=0)
        keep &= ~(length < _least_lengths(fish, min_length_mm, keep))
    if not keep.any():
        raise DepmError("No fish is mature and long enough, so there is no index.")
    table = complete(table[keep]).reset_index(drop=True)
    index = 100 * table["gonad_weight_g"] / (table["weight_g"] - table["gonad_weight_g"])
    grouped = table.assign(gsi=index.to_numpy()).groupby(list(groups), observed=True)["gsi"]
    return marked(grouped.agg(gsi_percent="mean", gsi_se_percent="sem", fish="size"), fish)


def maturity_of(fish: pd.DataFrame) -> Floats:
    """1 for a mature fish, 0 for an immature one, NaN if it was not staged."""
    if "mature" in fish.columns:
        known = fish["mature"].isna() | fish["mature"].isin([0, 1, True, False])
        refuse(fish["mature"], ~known, "is not true or false", "Stages go in gonad_stage.")
        return numeric(fish["mature"])
    require(fish, ["gonad_stage"], f"{FISH}, having no column 'mature',")
    stage = numeric(fish["gonad_stage"], least=1, whole=True)
    return np.where(np.isnan(stage), np.nan, stage >= _FIRST_MATURE_STAGE)


def _least_lengths(fish: pd.DataFrame, given: object, used: np.ndarray) -> Floats | float:
    if not isinstance(given, Mapping | pd.Series):
        return check_number("min_length_mm", given, least=0)
    require(fish, ["sex"], FISH)
    least = numeric(fish["sex"].astype(object).map(dict(given.items())).rename("min_length_mm"))
    cure = "Give a length for each sex, or leave those fish out."
    refuse(fish["sex"], np.isnan(least) & used, "has no min_length_mm", cure)
    return least


def _logistic(x: Floats, mature: Floats) -> tuple[float, float, float]:
    """Where 50% are mature, its standard error by the delta method, and where 95% are."""
    yes, no = x[mature == 1], x[mature == 0]
    if not len(yes) or not len(no):
        raise FitError(f"every fish is {'mature' if len(yes) else 'immature'}.")
    if yes.mean() <= no.mean():
        raise FitError("maturity does not rise with size.")
    if no.max() <= yes.min():
        raise FitError("mature and immature fish do not overlap in size.")
    design = np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std()])
    beta = np.zeros(2)
    for _ in range(_STEPS):
        chance = expit(design @ beta)
        covariance = np.linalg.pinv((design.T * chance * (1 - chance)) @ design)
        step = covariance @ design.T @ (mature - chance)
        beta += step
        if np.abs(step).max() < 1e-9 * (1 + np.abs(beta).max()):
            break
    else:
        raise FitError("the fit did not converge.")
    width = x.std() / beta[1]
    half, slopes = x.mean() - beta[0] * width, width * np.array([-1, beta[0] / beta[1]])
    if not x.min() <= half <= x.max():
        raise FitError("half the fish would mature outside the sizes that were sampled.")
    return half, float(np.sqrt(slopes @ covariance @ slopes)), half + np.log(19) * width
