"""Survey designs, tried side by side on the same simulated stocks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from depm_geo._arguments import check_choice, check_count
from depm_geo._findings import arising
from depm_geo._html import Summary
from depm_geo._parallel import MOST_SURVEYS, Arrays, Progress, run_blocks
from depm_geo._projection import polygons_only
from depm_geo._survey import SIMULATED_LABEL, counted, positions
from depm_geo._types import Flags, Floats
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, as_adults
from depm_geo.biomass import spawning_biomass
from depm_geo.design import Schedule, schedule
from depm_geo.design._history import History
from depm_geo.design._region import Region, as_region
from depm_geo.design._schedule import SPEED_KNOTS, STATION_MINUTES
from depm_geo.eggs._fit import P0_UNIT
from depm_geo.eggs._models import P0_MODELS, ModelName
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import Estimate
from depm_geo.simulation._analysis import (
    Analysis,
    check_analysis,
    egg_totals,
    fit_by_area,
    fit_one,
    model_rows,
)
from depm_geo.simulation._egg_space import EggSpace, Tow, as_egg_space, as_tow
from depm_geo.simulation._past import PastEvaluation, evaluate_on_past
from depm_geo.simulation._scores import percent, score
from depm_geo.simulation._stock import Stock, StockMaker
from depm_geo.simulation._surveys import Sampler, Tows, survey_table
from depm_geo.simulation._voyage import SailedStations, as_voyage
from depm_geo.spatial._area_error import area_estimate
from depm_geo.spatial._edges import open_edge_mask
from depm_geo.spatial._land import Land
from depm_geo.spatial._tessellation import cell_table, planar_cells

QUANTITIES = {
    "area": ("Spawning area", "km²"),
    "p0": ("P0", P0_UNIT),
    "biomass": ("Spawning biomass", "t"),
}
_PARTS = ("", "_low", "_high")
BIOMASS_FIRST = ("biomass", "area", "p0")
NO_COVERAGE = (
    "The intervals of the area and P0 are not meant to allow for tows that miss eggs, so only the "
    "biomass's is scored."
)
_BY_AREA = "Tows that miss eggs raise P0 as they lower the area, which cancels in the biomass."
_BY_COHORT = (
    "This model has a bias of its own, which can be of either sign, and can differ widely between "
    "like designs with the hours at which they tow. The exposure model is a fairer judge."
)


@dataclass(frozen=True, eq=False)
class _Plan:
    """A design made ready: whatever is the same in each of its surveys."""

    voyage: SailedStations
    cells: gpd.GeoDataFrame
    water: shapely.Geometry
    ship_days: float
    at_edge: Flags


@dataclass(frozen=True, eq=False)
class _Job:
    plans: dict[str, _Plan]
    tows: dict[str, Tow]
    stocks: StockMaker
    eggs: EggSpace
    adults: AdultParameters
    analysis: Analysis
    seed: int

    def stock(self, number: int) -> Stock:
        return self.stocks.draw(np.random.default_rng([self.seed, number, 0]))

    def catch(self, number: int, stock: Stock, design: str, tow: str) -> tuple[Sampler, Tows]:
        plan = self.plans[design]
        sampler = Sampler.of(plan.voyage, self.eggs, self.tows[tow])
        relative = stock.relative_density(plan.cells["lon"], plan.cells["lat"])
        return sampler, sampler.draw(np.random.default_rng([self.seed, number, 1]), 1, relative)

    def __call__(self, number: int, _: int) -> Arrays:
        stock = self.stock(number)
        found = np.array(
            [[self._assess(number, stock, d, t) for t in self.tows] for d in self.plans]
        )
        found[..., -1, :] /= _adult_error(
            self.adults, np.random.default_rng([self.seed, number, 2])
        )
        biomass = spawning_biomass(p0=self.eggs.p0, area_km2=stock.area_km2, adults=self.adults)
        with_eggs = [
            cells["area_km2"] @ (stock.relative_density(cells["lon"], cells["lat"]) > 0)
            for cells in (plan.cells for plan in self.plans.values())
        ]
        return {
            "found": found[None],
            "area_with_no_miss": np.array([with_eggs]),
            "true": np.array([[stock.area_km2, self.eggs.p0, biomass.value]]),
        }

    def _assess(self, number: int, stock: Stock, design: str, tow: str) -> Floats:
        """Each quantity's estimate and limits, by the steps of `assess`."""
        sampler, tows = self.catch(number, stock, design, tow)
        positive = egg_totals(tows, self.analysis)[0] > 0
        cells = self.plans[design].cells
        area = area_estimate(cells.assign(positive=positive))
        (model,) = self.analysis.models
        if by_area := P0_MODELS[model].by_area:
            fit = fit_by_area(sampler, tows, 0, model, self.analysis, cells["area_km2"].to_numpy())
        else:
            rows = model_rows(sampler, tows, model, self.analysis)
            fit = fit_one(rows, 0, model, self.analysis, number)
        p0 = fit.p0 if fit else Estimate(math.nan)
        biomass = Estimate(math.nan)
        if fit and by_area:
            biomass = spawning_biomass(
                p0=p0, area_km2=area.value, adults=self.adults, interval="lognormal"
            )
        elif fit or area.value == 0:
            biomass = spawning_biomass(p0=p0, area_km2=area, adults=self.adults)
        return np.array([(each.value, each.low, each.high) for each in (area, p0, biomass)])


@dataclass(frozen=True, repr=False, eq=False)
class DesignEvaluation(Summary):
    """How designs did on simulated stocks. Make one with `evaluate_designs`.

    Attributes
    ----------
    data
        An xarray Dataset of `area`, `p0` and `biomass` by survey, design and tow, each with its
        limits (`area_low`, `area_high`) and truth (`true_area`).
    past
        Given a `history`, how they would have done in its surveys: `past.table` sums up
        `past.by_survey`. Otherwise None.
    """

    data: xr.Dataset
    _job: _Job
    _area_with_no_miss: Floats  # surveys × designs: what would be found if no tow missed eggs
    past: PastEvaluation | None = None

    def __repr__(self) -> str:
        return super().__repr__() + (f"\n\n{self.past!r}" if self.past else "")

    def _repr_html_(self) -> str:
        return super()._repr_html_() + (self.past._repr_html_() if self.past else "")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each design, tow and quantity, with its ship days and scores.

        `bias` (of the mean), `median_error`, `cv` and `coverage` are fractions. `failed` counts
        the surveys that gave no estimate: they are out of the first three, and count as misses.
        `bias_se`, `cv_se` and `coverage_se` are the simulation's own standard errors.

        Judge a design by its biomass. The true area is all the water with eggs, while the area's
        interval holds only the error from the spacing of stations. So its `coverage` is near zero
        wherever tows miss eggs, and P0's falls too.
        """
        rows = []
        for design, tow, quantity in product(self._job.plans, self._job.tows, QUANTITIES):
            one = self.data.sel(design=design, tow=tow)
            value, low, high = (one[quantity + part] for part in _PARTS)
            cost = {"stations": one["stations"].item(), "ship_days": one["ship_days"].item()}
            scores = score(value, one[f"true_{quantity}"], low, high)
            scores |= _simulation_errors((value / one[f"true_{quantity}"]).to_numpy(), scores)
            rows.append({"design": design, "tow": tow, "quantity": quantity} | cost | scores)
        return pd.DataFrame(rows).assign(simulated=True)

    def survey(
        self, number: int, *, design: str | None = None, tow: str | None = None
    ) -> gpd.GeoDataFrame:
        """Any of the surveys, counted from 0; by default of the first design and tow."""
        job = self._job
        check_count("The survey's number", number, most=self.data.sizes["survey"] - 1)
        design = check_choice("design", design or next(iter(job.plans)), job.plans)
        tow = check_choice("tow", tow or next(iter(job.tows)), job.tows)
        _, tows = job.catch(number, job.stock(number), design, tow)
        return survey_table(job.plans[design].voyage, job.tows[tow], tows, 0)

    def _title(self) -> str:
        stocks = counted(self.data.sizes["survey"], "stock")
        return f"Designs tried on {stocks} ({SIMULATED_LABEL.lower()})"

    def _header(self) -> Sequence[str]:
        return ("Estimate", "Design", "Tow", "Ship days", "Bias", "CV", "95% coverage", "Failed")

    def _rows(self) -> Sequence[Sequence[object]]:
        table, rows = self.table, []
        for quantity in BIOMASS_FIRST:
            for n, row in enumerate(table[table["quantity"] == quantity].itertuples()):
                label = "" if n else QUANTITIES[quantity][0]
                case = (row.design, row.tow, f"{row.ship_days:.1f}")
                rows.append((label, *case, *score_cells(row), row.failed))
        return rows

    def _notes(self) -> Sequence[str]:
        job = self._job
        return [
            "Judge a design by the biomass. Bias is the average error. CV is the scatter from one "
            "survey to the next, which for the biomass includes that of the adults. Coverage is "
            "how often the 95% interval held the truth.",
            self._area_bias(),
            _BY_AREA if P0_MODELS[job.analysis.models[0]].by_area else _BY_COHORT,
            NO_COVERAGE,
            "Each ± is twice the simulation's standard error: a smaller difference between designs "
            "may be chance. More stocks narrow it.",
            f"Assumed: eggs over {job.stocks.share:.0%} of the region in patches of "
            f"{job.stocks.patch_km:g} km, P0 {job.eggs.p0:g} {P0_UNIT}, z {job.eggs.z:g}/day.",
        ]

    def _area_bias(self) -> str:
        true = self.data["true_area"].to_numpy()[:, None]
        reached = (self._area_with_no_miss / true).mean(axis=0)[:, None]
        found = (self.data["area"] / self.data["true_area"]).mean("survey").to_numpy()
        missed, layout = (
            " to ".join(dict.fromkeys(percent(end, signed=True) for end in (by.min(), by.max())))
            for by in (found - reached, reached - 1)
        )
        return (
            f"The true area is all the water with eggs. Of the area's bias, {missed} comes from "
            f"tows that missed eggs, and {layout} from where the stations lie, as when they stop "
            "short of the region's edge."
        )


def score_cells(row: Any) -> tuple[str, ...]:
    """A row's bias and CV, and the biomass's coverage, each ± twice its standard error."""
    cells = []
    for name in ("bias", "cv", "coverage"):
        text, error = percent(getattr(row, name), signed=name == "bias"), getattr(row, f"{name}_se")
        cells.append(text if math.isnan(error) else f"{text} ±{200 * error:,.0f}")
    return tuple(cells) if row.quantity == "biomass" else (*cells[:2], "")


def _simulation_errors(ratio: Floats, scores: Mapping[str, float]) -> dict[str, float]:
    surveys, ratio = len(ratio), ratio[np.isfinite(ratio)]
    covered = (scores["coverage"] * surveys + 2) / (surveys + 4)  # so that 100% has an error too
    errors = {"bias_se": math.nan, "cv_se": math.nan}
    if (n := len(ratio)) > 2 and np.ptp(ratio):
        # By the jackknife, because estimates are too skewed for the usual formula.
        mean = (ratio.sum() - ratio) / (n - 1)
        variance = ((ratio**2).sum() - ratio**2 - (n - 1) * mean**2) / (n - 2)
        cv = np.sqrt(variance.clip(0)) / mean.clip(1e-12)
        errors = {"bias_se": ratio.std(ddof=1) / n**0.5, "cv_se": cv.std() * (n - 1) ** 0.5}
    return errors | {"coverage_se": math.sqrt(covered * (1 - covered) / (surveys + 4))}


def evaluate_designs(
    designs: gpd.GeoDataFrame | Schedule | Mapping[str, gpd.GeoDataFrame | Schedule],
    *,
    tows: Sequence[str] | str | Mapping[str, Tow] = ("vertical",),
    history: xr.Dataset | None = None,
    region: Region | None = None,
    share: float = 0.5,
    patch_km: float = 60.0,
    process: Literal["field", "ellipses"] = "field",
    eggs: EggSpace | None = None,
    adults: AdultParameters | str = "southern_sardine",
    model: ModelName = "loglinear",
    ageing: Literal["stage", "clock"] = "stage",
    stages: Sequence[int] | None = None,
    z: float | None = None,
    z_prior: Estimate | None = None,
    speed_knots: float = SPEED_KNOTS,
    station_minutes: float = STATION_MINUTES,
    pause_hours: float = 0.0,
    port: tuple[float, float] | None = None,
    land: Land = "auto",
    surveys: int = 200,
    resamples: int = 200,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    chunk: int = 5,
    progress: Progress = True,
) -> DesignEvaluation:
    """The error of the biomass, and of its spawning area and P0, against ship days.

    Each simulated stock is surveyed by every design with every tow. The biomass's interval is
    the normal one with the error of A; by exposure, it is that of the total production.

    Parameters
    ----------
    designs
        Stations in sailing order, as from `design.transects`, or a `design.schedule` of them; or
        several of either, by name.
    tows
        "vertical", "oblique" or both; or `Tow` objects by name. All take `station_minutes`.
    history
        Past surveys, from `area_series`. Each design is also laid over the eggs that they found,
        which gives the result's `past`. It does not change the simulated stocks.
    region
        Where the stock lives. By default, all the water that any of the designs covers.
    share, patch_km, process
        As for `patchy_stock`.
    eggs
        As for `simulate_survey`.
    adults
        The true adult parameters. Each survey's are drawn about them, by their standard errors.
    model, ageing, stages, z, z_prior, resamples
        How P0 is estimated, as for `simulate_ensemble`. Compare designs by ``"exposure"``: the
        log-linear model's bias swings with the hours at which a design happens to tow.
    speed_knots, station_minutes, pause_hours, port, land
        As for `design.schedule`, which gives the ship days and the hour of each tow. A design
        that is given as a schedule keeps its own pace.
    surveys, seed, workers, client, chunk, progress
        As for `simulate_ensemble`.
    """
    eggs, adults = as_egg_space(eggs), as_adults(adults)
    check_choice("model", model, P0_MODELS)
    analysis = check_analysis(
        eggs, model, ageing=ageing, stages=stages, z=z, z_prior=z_prior, resamples=resamples
    )
    surveys = check_count("surveys", surveys, least=1, most=MOST_SURVEYS)
    nets = _named_tows(tows)
    surveyed = None if history is None else History(history, land)
    sail = partial(
        schedule,
        speed_knots=speed_knots,
        station_minutes=station_minutes,
        pause_hours=pause_hours,
        port=port,
        land=land,
    )
    with arising("Simulation", evaluate_designs):
        plans = {
            name: _plan(one, eggs, land, sail) for name, one in _named_designs(designs).items()
        }
    covered = polygons_only(shapely.union_all([plan.water for plan in plans.values()]))
    home = covered if region is None else as_region(region)
    if not home.intersects(covered):
        raise DepmError("No design reaches the region. Check that both are in lon/lat.")
    stocks = StockMaker.of(home, share=share, patch_km=patch_km, process=process)
    job = _Job(plans, nets, stocks, eggs, adults, analysis, check_count("seed", seed))
    laid = {name: (plan.cells, plan.at_edge) for name, plan in plans.items()}
    past = evaluate_on_past(laid, surveyed) if surveyed else None
    arrays = run_blocks(
        job,
        surveys=surveys,
        block=1,
        chunk=chunk,
        workers=workers,
        client=client,
        progress=progress,
    )
    return DesignEvaluation(_dataset(job, arrays), job, arrays["area_with_no_miss"], past)


def _named_designs(designs: object) -> dict[str, gpd.GeoDataFrame | Schedule]:
    if isinstance(designs, pd.DataFrame | Schedule):
        return {"design": designs}
    if not isinstance(designs, Mapping) or not designs:
        raise DepmError('Give one design, or several by name: {"coarse": one, "fine": another}.')
    return {str(name): design for name, design in designs.items()}


def _named_tows(tows: Sequence[str] | str | Mapping[str, Tow]) -> dict[str, Tow]:
    if isinstance(tows, Mapping) and tows:
        return {str(name): as_tow(tow) for name, tow in tows.items()}
    names = [tows] if isinstance(tows, str) else tows
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        raise DepmError('tows must be names, as in ["vertical", "oblique"], or {"name": Tow(...)}.')
    return {name: as_tow(name) for name in names}


def _plan(
    design: gpd.GeoDataFrame | Schedule, eggs: EggSpace, land: Land, sail: Callable[..., Schedule]
) -> _Plan:
    # The designer has already said what is doubtful about a design; here it shows in the scores.
    with collect_warnings():
        sailing = design if isinstance(design, Schedule) else sail(design)
        voyage = as_voyage(sailing, eggs)
        planar = planar_cells(*positions(voyage.stations), land=land)
        cells = cell_table(voyage.stations, np.zeros(len(planar.xy)), planar)
        at_edge = open_edge_mask(planar, np.ones(len(cells), dtype=bool))
    water = planar.projection.unproject(planar.water)
    return _Plan(voyage, cells, water, sailing.ship_days, at_edge)


def _adult_error(adults: AdultParameters, rng: np.random.Generator) -> float:
    """What one survey's R · S · F′ is out by, as a factor: lognormal, with the parameters' CVs."""
    variance = np.nansum([math.log1p(getattr(adults, name).cv ** 2) for name in IN_EQUATION])
    return float(rng.lognormal(-variance / 2, math.sqrt(variance)))


def _dataset(job: _Job, arrays: Arrays) -> xr.Dataset:
    variables: dict[str, Any] = {}
    for row, (quantity, (_, unit)) in enumerate(QUANTITIES.items()):
        for column, part in enumerate(_PARTS):
            found = arrays["found"][..., row, column]
            variables[quantity + part] = (("survey", "design", "tow"), found, {"units": unit})
        variables[f"true_{quantity}"] = ("survey", arrays["true"][:, row], {"units": unit})
    plans = job.plans.values()
    variables["stations"] = ("design", [len(plan.cells) for plan in plans], {"units": "stations"})
    variables["ship_days"] = ("design", [plan.ship_days for plan in plans], {"units": "days"})
    coordinates = {
        "survey": np.arange(len(arrays["true"])),
        "design": list(job.plans),
        "tow": list(job.tows),
    }
    settings = {"simulated": 1, "seed": job.seed, "model": job.analysis.models[0]}
    return xr.Dataset(variables, coordinates, settings | {"eggs": repr(job.eggs)})
