"""Water drawn beside a survey: what it adds to the stock, and its files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

import pandas as pd
import shapely
from shapely.geometry import mapping

from depm_geo._files import PathLike, spreadsheet_safe, whole_file
from depm_geo._findings import Check, distinct, from_data, held, hold, to_data
from depm_geo._stored import Format, Record
from depm_geo._survey import counted
from depm_geo.assessment import Assessment
from depm_geo.biomass._extrapolation import StockExtrapolation, extrapolate_stock
from depm_geo.biomass._history import HISTORY_SHAPE, History, as_history
from depm_geo.biomass._measured import MeasuredStock, as_measured
from depm_geo.biomass._proxy import MODELS, AreaProxy, ProxyModel
from depm_geo.biomass._proxy_fit import area_proxy
from depm_geo.biomass._proxy_years import PROXY, proxy_table
from depm_geo.biomass._unsurveyed import WHOLE, Range, share_ends, unsurveyed_water
from depm_geo.datasets import southern_stock
from depm_geo.datasets._published import south_east_2019
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import Estimate, traced
from depm_geo.spatial._land import as_polygon

PROXY_FILE = Format(
    "depm-geo proxy",
    3,
    {
        "model": get_args(ProxyModel),
        "share": (float, [float]),
        "outline": (str, None),
        "land": (str, None),
        "survey": {
            "name": (str, float),
            "biomass_t": ([(float, None)], None),
            "year_sd?": float,
            "spawning_area_km2": float,
            "surveyed_km2": float,
            "outline": str,
            "view": ([float], None),
            "simulated?": bool,
            "species?": str,
            "model?": str,
            "findings?": [dict],
            "tows?": [[float]],
            "date?": str,
        },
        "series": {
            "year?": [(float, str, None)],
            "simulated?": [(bool, None)],
            "*": [(float, None)],
        },
        "series_species?": str,
        "series_findings?": [dict],
        "borrowed": bool,
        "history?": HISTORY_SHAPE,
    },
    "Give work that was saved from the proxy's page.",
    version_key="format_version",
)
_BORROWED = Check(
    "Borrowed proxy",
    False,
    "The line is that of South Australia's sardine, which may not suit this stock.",
    "Use Load series for its own.",
    where=PROXY,
    grave=True,
)


@dataclass(frozen=True, eq=False)
class DrawnWater:
    """`series` is from `proxy_table`. `borrowed` if it is the default, for another's stock."""

    series: pd.DataFrame
    survey: MeasuredStock
    land: Any
    share: Range
    model: ProxyModel = "proportional"
    outline: Any = None
    borrowed: bool = False
    history: History | None = None

    def __post_init__(self) -> None:
        low, high = share_ends(self.share)
        object.__setattr__(self, "share", low if low == high else (low, high))

    @cached_property
    def water(self) -> Any:
        """The drawn water that counts, as a row of `unsurveyed_water`."""
        if self.outline is None:
            return {"geometry": None, "area_km2": 0.0, "land_km2": 0.0, "surveyed_km2": 0.0}
        return unsurveyed_water(self.outline, surveyed=self.survey.outline, land=self.land).iloc[0]

    @cached_property
    def figures(self) -> tuple[AreaProxy, StockExtrapolation]:
        """The fit and the totals."""
        survey = self.survey
        beyond: dict[str, Any] = {"unsurveyed_area_km2": 0}
        if self.outline is not None:
            beyond = {"outline": self.outline, "share": self.share, "history": self.history}
        with collect_warnings():  # the totals hold them
            proxy = area_proxy(self.series, model=self.model)
            stock = extrapolate_stock(
                measured_t=survey,
                measured_area_km2=Estimate(survey.spawning_area_km2, simulated=survey.simulated),
                proxy=proxy,
                land=self.land,
                **beyond,
            )
        own = [_BORROWED] if self.borrowed else []
        if self.outline is not None:
            surveys = counted(len(proxy.years), "survey")
            said = f"The proxy is a regression on {surveys}, {MODELS[self.model]}."
            own.append(Check("Regression", False, said, where=WHOLE))
        found = distinct([*own, *stock.findings])
        total = traced(stock.total_t, found, stock.species, stock.model)
        return proxy, replace(stock, total_t=total, findings=found)

    def to_dict(self) -> dict[str, Any]:
        table = self.series.dropna(axis=1, how="all").astype(object)
        return {
            **PROXY_FILE.head,
            "model": self.model,
            "share": list(self.share) if isinstance(self.share, tuple) else self.share,
            "outline": _text(self.outline),
            "land": _text(self.land),
            "survey": self.survey.to_dict(),
            "series": table.where(table.notna(), None).to_dict("list"),
            "series_species": self.series.attrs.get("species"),
            "series_findings": [to_data(each) for each in held(self.series)],
            "borrowed": self.borrowed,
            "history": self.history and self.history.to_dict(),
        }

    @classmethod
    def from_dict(cls, record: Record) -> "DrawnWater":
        """From fields that `PROXY_FILE` has checked."""
        series = pd.DataFrame(record["series"])
        series.attrs["species"] = record.get("series_species")
        hold(series, map(from_data, record.get("series_findings", ())))
        return cls(
            series,
            MeasuredStock.from_dict(record["survey"]),
            _shape(record["land"]),
            record["share"],
            record["model"],
            _shape(record["outline"]),
            bool(record["borrowed"]),
            History.from_dict(record["history"]) if "history" in record else None,
        )

    def save(self, path: PathLike, overwrite: bool) -> Path:
        return _write(path, json.dumps(self.to_dict(), ensure_ascii=False), "utf-8", overwrite)

    def export(self, path: PathLike, overwrite: bool) -> Path:
        proxy, stock = self.figures
        low, high = share_ends(self.share)
        share = (low + high) / 2
        basis = {"model": self.model, "share_with_eggs": share, "simulated": stock.simulated}
        if low < high:
            basis |= {"share_low": low, "share_high": high}
        suffix = Path(path).suffix.lower()
        if suffix == ".csv":
            notes = " ".join([*stock._notes(), proxy.verdict]).strip()
            table = spreadsheet_safe(stock.to_frame().reset_index().assign(**basis, notes=notes))
            text = table.to_csv(index=False, lineterminator="\n")
            return _write(path, text, "utf-8-sig", overwrite)
        if suffix != ".geojson":
            raise DepmError(f"{Path(path).name} must end in .csv (figures) or .geojson (water).")
        features = []
        if self.outline is not None:
            names = ["extrapolated_t", "total_t"]
            if self.history:
                names += ["filled_t", "assumed_t", "filled_area_km2", "assumed_area_km2"]
            totals = {name: getattr(stock, name).value for name in names}
            properties = {"water_km2": self.water["area_km2"], **totals, **basis}
            geometry = mapping(shapely.orient_polygons(self.water["geometry"]))
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
        text = json.dumps({"type": "FeatureCollection", "features": features})
        return _write(path, text, "utf-8", overwrite)


def starting_water(
    series: Any,
    survey: Assessment | MeasuredStock | None,
    *,
    land: Any = ...,
    model: ProxyModel | None = None,
    saved: PathLike | Mapping[str, Any] | None = None,
    history: Any = ...,
) -> DrawnWater:
    """From the arguments of `explore_proxy`."""
    given: dict[str, Any] = {} if model is None else {"model": model}
    if survey is not None:
        given["survey"] = as_measured(survey)
        if land is ... and isinstance(survey, Assessment):
            land = survey.settings.land
    if land is not ...:
        named = land is None or (isinstance(land, str) and land == "auto")
        given["land"] = land if named else as_polygon(land)
    if history is not ...:
        given["history"] = None if history is None else as_history(history)
    if series is not None:
        given |= {"series": proxy_table(series), "borrowed": False}
    if isinstance(saved, Mapping):
        return replace(PROXY_FILE.built(saved, DrawnWater.from_dict, "The saved proxy"), **given)
    if saved is not None:
        return replace(PROXY_FILE.read(saved, DrawnWater.from_dict), **given)
    measured = given.get("survey") or south_east_2019()
    if series is None:
        given |= {"series": proxy_table(southern_stock()), "borrowed": survey is not None}
    share = round(measured.share_with_eggs, 2)
    return replace(DrawnWater(given["series"], measured, "auto", share), **given)


def _text(shape: Any) -> str | None:
    return (
        shapely.to_wkt(shape, rounding_precision=-1)
        if isinstance(shape, shapely.Geometry)
        else shape
    )


def _shape(text: str | None) -> Any:
    return text if text in (None, "auto") else shapely.from_wkt(text)


def _write(path: PathLike, text: str, encoding: str, overwrite: bool) -> Path:
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding=encoding)
    return Path(path).expanduser()
