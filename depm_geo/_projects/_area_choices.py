"""The choices behind a series of areas and its proxy, with the table of biomass."""

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, get_args

import pandas as pd

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._projects._cruises import File
from depm_geo._stored import Format, Record
from depm_geo.biomass import AreaProxy, area_proxy, read_series
from depm_geo.biomass._proxy import ProxyModel
from depm_geo.errors import DepmError
from depm_geo.spatial._area_history import LEAST_COVERAGE

if TYPE_CHECKING:
    import xarray as xr

CHOICES_FILE = Format(
    "depm-geo area choices",
    1,
    {
        "months?": [int],
        "years?": [int],
        "least_coverage?": float,
        "model?": str,
        "year_offset?": int,
        "biomass_cv?": float,
        "biomass?": str,
        "biomass_from?": str,
    },
    "Put back a copy of it, or move it away.",
)


@dataclass(frozen=True)
class AreaChoices:
    """Options of `area_series` and `area_proxy`. `biomass` is the text of a CSV file."""

    months: tuple[int, ...] | None = None
    years: tuple[int, ...] | None = None
    least_coverage: float = LEAST_COVERAGE
    model: ProxyModel = "power"
    year_offset: int = 0
    biomass_cv: float | None = None
    biomass: str | None = None
    biomass_from: str = ""

    def __post_init__(self) -> None:
        for month in self.months or ():
            check_count("A month", month, least=1, most=12)
        check_number("The least coverage", self.least_coverage, least=0, most=1)
        check_choice("model", self.model, get_args(ProxyModel))
        check_count("The offset of years", self.year_offset, least=-100, most=100)

    @classmethod
    def from_dict(cls, record: Record) -> "AreaChoices":
        """What `to_dict` made."""
        known = {each.name: record[each.name] for each in fields(cls) if each.name in record}
        known |= {key: tuple(known[key]) for key in ("months", "years") if key in known}
        return cls(**known)

    @property
    def of_surveys(self) -> tuple[object, ...]:
        """Those on which the areas depend."""
        return self.months, self.years, self.least_coverage

    def to_dict(self) -> Record:
        """As JSON can hold them."""
        return CHOICES_FILE.head | {k: v for k, v in asdict(self).items() if v is not None}

    def biomass_table(self) -> pd.DataFrame:
        """The biomass by year, as `read_series` gives it."""
        if self.biomass is None:
            raise DepmError("To fit the proxy, upload a table of biomass by year.")
        return read_series(File("biomass.csv", self.biomass.encode("utf-8-sig")).opened())

    def proxy(self, areas: "xr.Dataset") -> AreaProxy:
        """The fit of the biomass to these areas."""
        return area_proxy(
            areas,
            biomass=self.biomass_table(),
            model=self.model,
            year_offset=self.year_offset,
            biomass_cv=self.biomass_cv if self.model == "power" else None,
        )
