"""The designer's Compare tab: kept designs, tried side by side on simulated stocks."""

import ipywidgets as w
import shapely

from depm_geo._later import Later
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.design._plan import Plan
from depm_geo.design._region import unused_name
from depm_geo.errors import DepmError
from depm_geo.simulation._evaluation import BIOMASS_FIRST, QUANTITIES, DesignEvaluation, score_cells
from depm_geo.simulation._past import PastEvaluation
from depm_geo.simulation._scores import percent
from depm_geo.widgets._base import Page, button, column, note, row, table
from depm_geo.widgets._designer._session import DesignSession

_TOWS = {"Vertical": ("vertical",), "Oblique": ("oblique",), "Both": ("vertical", "oblique")}
_INTRO = "Keep a design, change it, then try both on the same simulated stocks."
_MODELS = {"Exposure": "exposure", "Log-linear": "loglinear"}


class Compare:
    """The simulation runs on its own thread, so the map still answers meanwhile."""

    def __init__(self, session: DesignSession, page: Page) -> None:
        self._session, self._page = session, page
        self.later, self._run = Later(0), object()
        self.name = w.Text(placeholder="Name (optional)", continuous_update=False)
        self._forget = button("Forget all", page.guard(self._forget_all))
        self.tows = w.Dropdown(description="Tows", options=list(_TOWS.items()))
        self.surveys = w.Dropdown(description="Stocks", options=[20, 100, 500], value=100)
        self.model = w.Dropdown(description="P0 by", options=list(_MODELS.items()))
        for menu in (self.model, self.tows, self.surveys):
            menu.add_class("depm-snug")
        self.go = button("Evaluate", page.guard(self._start_or_stop), primary=True)
        self.kept, self.result = w.HTML(), w.HTML(_dom_classes=["depm-evaluation"])
        self._evaluated: tuple[Plan, ...] | None = None
        self._html = self._cv = ""
        self.biomass = w.HTML(_dom_classes=["depm-biomass-error"])
        self.widget = column(
            row(self.name, button("Keep design", page.guard(self._keep)), self._forget),
            row(self.model, self.tows),
            row(self.surveys, self.go),
            self.kept,
            self.result,
        )

    def show(self) -> None:
        """List the kept designs, and say so if the results are of others."""
        kept = self._session.kept
        intro = note(_INTRO) if self._evaluated is None else ""
        self.kept.value = note(f"Kept: {'; '.join(kept)}.") if kept else intro
        self._forget.disabled = not kept
        stale = self._evaluated != self._subject()
        cv = "see Compare" if stale or not self._cv else self._cv
        self.biomass.value = table([("CV of the biomass", cv)])
        if self._evaluated is not None:
            warning = note("The designs have changed since this was run.", "warning")
            self.result.value = warning + self._html if stale else self._html

    def stop(self) -> None:
        """Abandon the run, if there is one."""
        self._run, self.go.description = object(), "Evaluate"

    def _subject(self) -> tuple[Plan, ...]:
        return self._session.plan, *self._session.kept.values()

    def _keep(self) -> None:
        s = self._session.plan.settings
        (across, unit), (along, along_unit) = s.transect_spacing, s.station_spacing
        first = f"{across:.3g}" if unit == along_unit else f"{across:.3g} {unit}"
        name = f"{first} × {along:.3g} {along_unit}, {s.bearing_deg:g}°"
        if s.strata:
            name += ", strata"
        name = unused_name(name, set(self._session.kept))
        self._session.keep(self.name.value.strip() or name)
        self.name.value = ""

    def _forget_all(self) -> None:
        for name in list(self._session.kept):
            self._session.drop(name)

    def _start_or_stop(self) -> None:
        self._evaluated = None
        if self.go.description == "Stop":
            self.stop()
            self.result.value = note("Stopped.")
            return
        self._run = run = object()
        self.go.description, self.result.value = "Stop", note("Simulating…")
        self.later.run(self._page.guard(lambda: self._evaluate(run), clear=False))

    def _evaluate(self, run: object) -> None:
        def progress(done: int, total: int) -> None:
            if run is not self._run:
                raise DepmError("Stopped.")
            self.result.value = note(f"Simulating: {done:,} of {total:,} stocks…")

        subject, current, html, cv = self._subject(), self._session.name, "", ""
        try:
            menus = {"model": self.model, "tows": self.tows, "surveys": self.surveys}
            options = {name: menu.value for name, menu in menus.items()}
            options["region"] = shapely.union_all([plan.water for plan in subject])
            evaluation = self._session.evaluate(options | {"progress": progress})
            html, cv = _tables(evaluation), _biomass_cv(evaluation, current)
        except DepmError:
            if run is self._run:
                raise
        finally:
            if run is self._run:
                self.stop()
                self._evaluated, self._html, self._cv = subject, html, cv
                self.show()


def _biomass_cv(evaluation: DesignEvaluation, design: str) -> str:
    scores = evaluation.table
    cvs = scores["cv"][(scores["quantity"] == "biomass") & (scores["design"] == design)]
    return f"{' or '.join(map(percent, cvs))} (simulated)"


def _tables(evaluation: DesignEvaluation) -> str:
    scores = evaluation.table
    several_tows = scores["tow"].nunique() > 1
    stocks = evaluation.data.sizes["survey"]
    about = f"{stocks:,} stocks, in all the designs' regions, at the current pace."
    if evaluation.past:
        about += " The past surveys follow below."
    parts = [note(about, title=f"{SIMULATED_LABEL}:")]
    rows: list[tuple[str, ...]] = []
    for quantity in BIOMASS_FIRST:
        rows += [(QUANTITIES[quantity][0].upper(), "", "", "", "")]
        for each in scores[scores["quantity"] == quantity].itertuples():
            name = f"{each.design}, {each.tow}" if several_tows else each.design
            rows.append((name, f"{each.ship_days:.1f}", *score_cells(each)))
    parts.append(table(rows, header=("", "Days", "Bias", "CV", "Coverage")))
    if failed := scores["failed"].max():
        parts.append(note(f"Up to {failed:,} surveys of a design gave no estimate.", "warning"))
    if evaluation.past:
        parts += [_past_table(evaluation.past), note("", title="About the simulated stocks")]
    return "".join(parts + [note(text) for text in evaluation._notes()])


def _past_table(past: PastEvaluation) -> str:
    rows: list[tuple[str, ...]] = []
    for label, designs in past._sections().items():
        rows += [(label.upper(), "Mean", "Worst", "Survey"), *designs]
    return "".join([note("", title=past._title()), table(rows), *map(note, past._notes())])
