"""Weight, maturity and selectivity at age: the model's fixed inputs."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from depm_geo._arguments import check_count, check_number
from depm_geo._columns import numeric, require
from depm_geo._messages import as_in, in_python
from depm_geo._types import Floats
from depm_geo.errors import DepmError
from depm_geo.stock._dynamics import AtAge
from depm_geo.stock._growth import Growth, LengthWeight, von_bertalanffy

MOST_AGES = 40

# Grammer et al. (2024), section 3.3.3 and table 5-1, whose weights are kg from lengths in cm.
SARDINE_GROWTH = (177.7, 0.71, 3.49)
SARDINE_LENGTH_WEIGHT = (5.03e-6 * 1000 / 10**3.26, 3.26)
_SARDINE_MATURITY = (2.63, 4.10)


def biology_at_age(
    *,
    selectivity: Mapping[int, float] | pd.Series | None = None,
    ages: Iterable[int] | None = None,
    growth: Growth | Sequence[float] = SARDINE_GROWTH,
    length_weight: LengthWeight | Sequence[float] = SARDINE_LENGTH_WEIGHT,
    maturity: Sequence[float] = _SARDINE_MATURITY,
) -> pd.DataFrame:
    """The table that `fit_stock` takes as `biology`.

    The default curves are those of the South Australian sardine (Grammer et al. 2024), which
    prints no selectivity.

    Parameters
    ----------
    selectivity
        By age, from `double_normal` or as in ``{1: 0.1, 2: 0.6, 3: 1.0}``. It sets the model's
        ages, of which the last is a plus group.
    ages
        The model's ages, as in ``range(7)``, in place of a selectivity that `fit_stock` is to
        estimate.
    growth
        From `fit_growth`, or (L∞ in mm, k per year, length at age zero in mm).
    length_weight
        From `fit_length_weight`, or (a, b) in grams = a × millimetres ^ b.
    maturity
        The ages at which 50% and 95% of fish are mature.

    Returns
    -------
    pandas.DataFrame
        ``length_mm``, ``weight_g``, ``maturity`` and any ``selectivity``, by age.

    Examples
    --------
    >>> biology_at_age(selectivity={1: 0.1, 2: 0.6, 3: 1})["weight_g"].round().tolist()
    [7.0, 25.0, 40.0]
    """
    if (selectivity is None) == (ages is None):
        raise DepmError(
            "Give either selectivity, by age, or the ages alone.",
            as_in("List them", ages=[0, 1, 2, 3]),
        )
    if selectivity is None:
        table = pd.DataFrame(index=list(ages) if isinstance(ages, Iterable) else [])
    elif isinstance(selectivity, Mapping | pd.Series):
        table = pd.Series(selectivity).to_frame("selectivity")
    else:
        raise DepmError("selectivity must name its ages, as in {1: 0.1, 2: 0.6, 3: 1.0}.")
    simulated = any(getattr(curve, "simulated", False) for curve in (growth, length_weight))
    if isinstance(growth, Growth):
        growth = (growth.linf_mm.value, growth.k_per_year.value, growth.l0_mm.value)
    if isinstance(length_weight, LengthWeight):
        length_weight = (length_weight.a.value, length_weight.b.value)
    linf, k, l0 = _numbers("growth", growth, ("L∞", "k", "L0"))
    a, b = _numbers("length_weight", length_weight, ("a", "b"))
    a50, a95 = _numbers("maturity", maturity, ("a50", "a95"))
    for name, number in (("L∞", linf), ("k", k), ("a", a), ("b", b)):
        check_number(name, number, above=0)
    check_number("The age at 95% maturity", a95, above=a50)

    table = table.set_axis(pd.Index(_ages(table.index), name="age")).sort_index()
    age = table.index.to_numpy()
    # A curve fitted to adults can pass below zero at age zero.
    length = np.maximum(von_bertalanffy(age, linf, k, l0), 0.0)
    table.insert(0, "maturity", expit(np.log(19) * (age - a50) / (a95 - a50)))
    table.insert(0, "weight_g", a * length**b)
    table.insert(0, "length_mm", length)
    as_at_age(table, selected=selectivity is not None)
    return table.assign(simulated=True) if simulated else table


def double_normal(
    *,
    peak: float,
    top: float,
    ascending: float,
    descending: float,
    first: float,
    last: float,
    plus_age: int = 8,
) -> pd.Series:
    """Stock Synthesis's dome-shaped selectivity, at ages 0 to `plus_age`.

    The parameters are β1 to β6 in Grammer et al. (2024), on Stock Synthesis's own scales.

    Parameters
    ----------
    peak
        The age at which the plateau starts.
    top
        The logit of the plateau's width, as a share of the ages that remain.
    ascending, descending
        The log of each limb's width, in years².
    first, last
        The logits of the selectivity at age 0 and at `plus_age`.
    plus_age
        The oldest age, which stands for all older fish too.

    Returns
    -------
    pandas.Series
        Selectivity by age, as `biology_at_age` takes it.

    Examples
    --------
    >>> dome = double_normal(peak=3, top=-3, ascending=0.3, descending=1, first=-9, last=-1)
    >>> dome.round(2).tolist()
    [0.0, 0.05, 0.48, 1.0, 1.0, 0.84, 0.48, 0.31, 0.27]
    """
    ages = np.arange(check_count("plus_age", plus_age, least=2, most=MOST_AGES) + 1.0)
    check_number("peak", peak, above=0, most=0.99 * plus_age - 1.01)
    shape = {"top": top, "ascending": ascending, "descending": descending}
    for name, value in (shape | {"first": first, "last": last}).items():
        check_number(name, value, least=-20, most=20)
    end = peak + 1 + (0.99 * plus_age - peak - 1) * expit(top)

    def limb(centre: float, log_width: float, edge: int, logit: float) -> Floats:
        drop = np.expm1(-((ages - centre) ** 2) / np.exp(log_width))
        return 1 - (1 - expit(logit)) * drop / drop[edge]

    def past(age: float) -> Floats:
        return expit(20 * (ages - age) / (1 + np.abs(ages - age)))

    rising, falling = limb(peak, ascending, 0, first), limb(end, descending, -1, last)
    values = rising * (1 - past(peak)) + past(peak) * (1 - past(end) + past(end) * falling)
    index = pd.Index(ages.astype(int), name="age")
    return pd.Series(np.clip(values, 0, 1), index=index, name="selectivity")


def as_at_age(biology: pd.DataFrame, *, selected: bool = True) -> AtAge:
    """Check a table of biology, ours or the user's. Unless `selected`, selectivity is all 1."""
    require(biology, ["weight_g", "maturity"], "biology")
    if not selected:
        biology = biology.assign(selectivity=1.0)
    elif "selectivity" not in biology.columns:
        raise DepmError(
            "biology needs the column 'selectivity'. Add it.",
            in_python(
                "Or have fit_stock estimate it, as in selectivity=Selectivity(full_ages=[3, 4, 5])."
            ),
        )
    ages = _ages(biology["age"] if "age" in biology.columns else biology.index)
    table = biology.set_axis(pd.Index(ages, name="age")).sort_index()
    weight = numeric(table["weight_g"], least=0, blanks=False)
    maturity, selectivity = (
        numeric(table[name], least=0, most=1, blanks=False) for name in ("maturity", "selectivity")
    )
    for name, values in (("maturity", maturity), ("selectivity", selectivity)):
        if not (values * weight).any():
            raise DepmError(f"weight_g or {name} is zero at every age. Check the biology.")
    return AtAge(
        np.sort(ages), weight, maturity, selectivity, weight, weight * maturity, np.ones(len(ages))
    )


def _ages(index: pd.Index | pd.Series) -> np.ndarray:
    column = pd.Series(np.asarray(index), name="The age")
    ages = numeric(column, least=0, most=MOST_AGES, whole=True, blanks=False).astype(int)
    if len(ages) < 2 or (np.diff(np.sort(ages)) != 1).any():
        raise DepmError("The biology needs two or more ages, in a row and each once, as in 1 to 8.")
    return ages


def _numbers(name: str, values: ArrayLike, parts: Sequence[str]) -> list[float]:
    given = np.asarray(values, dtype=object)
    if given.shape != (len(parts),):
        raise DepmError(f"{name} needs {len(parts)} numbers: {', '.join(parts)}.")
    return [check_number(f"{part} in {name}", x) for part, x in zip(parts, given, strict=True)]
