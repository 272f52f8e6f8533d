"""A design being edited: its changes, its undo, the designs kept beside it, and its file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import shapely

from depm_geo._arguments import check_choice, check_number
from depm_geo._files import PathLike, whole_file
from depm_geo._stored import Source
from depm_geo.design._history import History
from depm_geo.design._plan import Plan
from depm_geo.design._plan_file import plan_bytes, read_plans
from depm_geo.errors import DepmError, warn
from depm_geo.simulation import DesignEvaluation, evaluate_designs

_MOST_UNDO = 50
_CURRENT = "Current"
_Undo = list[tuple[Plan, dict[str, Plan] | None]]


class DesignSession:
    """A change that gives no workable design, or cannot be saved, raises and changes nothing."""

    def __init__(
        self, plan: Plan, kept: dict[str, Plan], path: Path | None, history: History | None
    ) -> None:
        self.plan, self.kept, self.path, self.history = plan, kept, path, history
        self.earlier: _Undo = []
        self.watchers: list[Callable[[], object]] = []
        for warning in plan.warnings:
            warn(warning)

    def set(self, **changes: object) -> None:
        plan = Plan(self.plan.settings.changed(changes), self.plan)
        self._adopt(plan, self.kept, [*self.earlier, (self.plan, None)])

    def go_to(self, region: shapely.Geometry, **changes: object) -> None:
        """Change the region, and leave behind what belongs to another place."""
        settings = self.plan.settings
        if not settings.region.intersects(region):
            changes |= {"strata": (), "port": None}
        if settings.bathymetry is not None and not settings.bathymetry.intersects(region):
            changes["bathymetry"] = None
        self.set(region=region, **changes)

    def move_transect(self, transect: str, km: float) -> None:
        shifts = self.plan.settings.shifts_km
        moved = round(shifts.get(transect, 0.0) + check_number("km", km), 3)
        self.set(shifts_km={**shifts, transect: moved})

    def undo(self) -> None:
        if not self.earlier:
            raise DepmError("There is nothing to undo.")
        plan, kept = self.earlier[-1]
        self._adopt(plan, self.kept if kept is None else kept, self.earlier[:-1])

    def keep(self, name: str) -> None:
        name = str(name).strip()
        if not name or name == _CURRENT or name in self.kept:
            raise DepmError(f"The name {name!r} is blank or taken. Choose another.")
        self._adopt(self.plan, self.kept | {name: self.plan}, self.earlier)

    def drop(self, name: str) -> None:
        check_choice("name", name, self.kept)
        self._adopt(self.plan, {k: v for k, v in self.kept.items() if k != name}, self.earlier)

    def load(self, source: Source) -> None:
        self._adopt(*read_plans(source), [*self.earlier, (self.plan, self.kept)])

    def save(self, path: PathLike, *, overwrite: bool) -> None:
        _write(path, self.plan, self.kept, overwrite=overwrite)

    @property
    def name(self) -> str:
        """What an evaluation calls the current design: its own name, if it has been kept."""
        same = (name for name, each in self.kept.items() if each.design.equals(self.plan.design))
        return next(same, _CURRENT)

    def evaluate(self, options: Mapping[str, Any]) -> DesignEvaluation:
        plan = self.plan
        designs = {name: each.design for name, each in (self.kept | {self.name: plan}).items()}
        names = ("speed_knots", "station_minutes", "pause_hours", "port", "land")
        shared = {name: getattr(plan.settings, name) for name in names}
        eggs = plan.settings.variogram
        shared |= {"share": eggs.share, "patch_km": eggs.patch_km}
        shared["history"] = self.history.areas if self.history else None
        return evaluate_designs(designs, **{**shared, **options})

    def _adopt(self, plan: Plan, kept: dict[str, Plan], earlier: _Undo) -> None:
        if self.path is not None:
            _write(self.path, plan, kept, overwrite=True)
        warnings = [] if plan is self.plan else plan.warnings
        self.plan, self.kept, self.earlier = plan, kept, earlier[-_MOST_UNDO:]
        if self.history and self.history.land != plan.settings.land:
            self.history = History(self.history.areas, plan.settings.land)
        for action in self.watchers:
            action()
        for warning in warnings:
            warn(warning)


def _write(path: PathLike, plan: Plan, kept: dict[str, Plan], *, overwrite: bool) -> None:
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(plan_bytes(plan, kept))
