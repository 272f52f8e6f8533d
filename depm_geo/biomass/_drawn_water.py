"""Water drawn beside a survey: what it adds to the stock, and its files."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from shapely.geometry import mapping

from depm_geo._arguments import check_number
from depm_geo._files import PathLike, spreadsheet_safe, whole_file
from depm_geo._stored import Format, Record
from depm_geo.biomass._extrapolation import StockExtrapolation, extrapolate_stock, unsurveyed_water
from depm_geo.biomass._measured import MeasuredStock
from depm_geo.biomass._proxy import AreaProxy, ProxyModel, area_proxy
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import Estimate

PROXY_FILE = Format(
    "depm-geo proxy",
    1,
    {
        "model": str,
        "share": float,
        "outline": (str, None),
        "land": (str, None),
        "survey": {
            "name": (str, float),
            "biomass_t": ([(float, None)], None),
            "spawning_area_km2": float,
            "surveyed_km2": float,
            "outline": str,
            "view": ([float], None),
            "simulated?": bool,
        },
        "series": {"year?": list, "simulated?": [(bool, None)], "*": [(float, None)]},
        "borrowed": bool,
    },
    "Give work that was saved from the proxy's page.",
    version_key="format_version",
)


@dataclass(frozen=True, eq=False)
class DrawnWater:
    """`series` is from `proxy_table`. `borrowed` if it is the default, for another's stock."""

    series: pd.DataFrame
    survey: MeasuredStock
    land: Any
    share: float
    model: ProxyModel = "proportional"
    outline: Any = None
    borrowed: bool = False

    def __post_init__(self) -> None:
        check_number("share (0.6 for 60%)", self.share, least=0, most=1)

    @cached_property
    def water(self) -> Any:
        """The drawn water that counts, as a row of `unsurveyed_water`."""
        if self.outline is None:
            return {"geometry": None, "area_km2": 0.0, "land_km2": 0.0, "surveyed_km2": 0.0}
        return unsurveyed_water(self.outline, surveyed=self.survey.outline, land=self.land).iloc[0]

    @cached_property
    def figures(self) -> tuple[AreaProxy, StockExtrapolation, list[str]]:
        """The fit, the totals, and their warnings."""
        survey = self.survey
        with collect_warnings() as found:
            proxy = area_proxy(self.series, model=self.model)
            stock = extrapolate_stock(
                measured_t=survey.biomass_t,
                measured_area_km2=Estimate(survey.spawning_area_km2, simulated=survey.simulated),
                unsurveyed_area_km2=self.share * self.water["area_km2"],
                proxy=proxy,
            )
        return proxy, stock, [str(warning) for warning in found]

    def to_dict(self) -> dict[str, Any]:
        table = self.series.dropna(axis=1, how="all").astype(object)
        return {
            **PROXY_FILE.head,
            "model": self.model,
            "share": self.share,
            "outline": _text(self.outline),
            "land": _text(self.land),
            "survey": self.survey.to_dict(),
            "series": table.where(table.notna(), None).to_dict("list"),
            "borrowed": self.borrowed,
        }

    @classmethod
    def from_dict(cls, record: Record) -> "DrawnWater":
        """From fields that `PROXY_FILE` has checked."""
        return cls(
            pd.DataFrame(record["series"]),
            MeasuredStock.from_dict(record["survey"]),
            _shape(record["land"]),
            record["share"],
            record["model"],
            _shape(record["outline"]),
            bool(record["borrowed"]),
        )

    def save(self, path: PathLike, overwrite: bool) -> Path:
        return _write(path, json.dumps(self.to_dict(), ensure_ascii=False), "utf-8", overwrite)

    def export(self, path: PathLike, overwrite: bool) -> Path:
        proxy, stock, cautions = self.figures
        basis = {"model": self.model, "share_with_eggs": self.share, "simulated": stock.simulated}
        suffix = Path(path).suffix.lower()
        if suffix == ".csv":
            notes = " ".join([*stock._notes(), proxy.verdict, *cautions]).strip()
            table = spreadsheet_safe(stock.to_frame().reset_index().assign(**basis, notes=notes))
            text = table.to_csv(index=False, lineterminator="\n")
            return _write(path, text, "utf-8-sig", overwrite)
        if suffix != ".geojson":
            raise DepmError(f"{Path(path).name} must end in .csv (figures) or .geojson (water).")
        features = []
        if self.outline is not None:
            totals = {name: getattr(stock, name).value for name in ("extrapolated_t", "total_t")}
            properties = {"water_km2": self.water["area_km2"], **totals, **basis}
            geometry = mapping(shapely.orient_polygons(self.water["geometry"]))
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
        text = json.dumps({"type": "FeatureCollection", "features": features})
        return _write(path, text, "utf-8", overwrite)


def _text(shape: Any) -> str | None:
    return shapely.to_wkt(shape, rounding_precision=-1) if hasattr(shape, "wkt") else shape


def _shape(text: str | None) -> Any:
    return text if text in (None, "auto") else shapely.from_wkt(text)


def _write(path: PathLike, text: str, encoding: str, overwrite: bool) -> Path:
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding=encoding)
    return Path(path).expanduser()
