"""The choice of adult parameters. There is no default: another stock's would be wrong silently."""

import ipywidgets as w

from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, LABELS, PRESETS, as_adults
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate, format_cv, format_number
from depm_geo.widgets._base import Page, choice, column, note, row, table, typed_number, visible
from depm_geo.widgets._upload._fish_form import FishForm

TYPED, FILE = "typed", "file"
AREA_ALONE = "None (area alone)"
_EXAMPLES = dict(zip(IN_EQUATION, ("0 to 1", "0 to 1", "eggs/g"), strict=True))
_WHY = (
    "A biomass needs the sex ratio, spawning fraction and fecundity of this stock's adults. "
    "Without them you get its spawning area."
)


class AdultsForm:
    """A preset, typed values, or a file of fish. What a file lacks can be typed."""

    def __init__(self, page: Page) -> None:
        sources = {AREA_ALONE: "", "Type the values": TYPED, "A file of fish": FILE}
        sources |= {f"Preset: {name.replace('_', ' ')}": name for name in PRESETS}
        self.source = choice("Adults", sources, page.guard(lambda _: self._show()))
        self.fish = FishForm(page, self._show)
        self.boxes = {
            name: (
                w.Text(description=LABELS[name], placeholder=_EXAMPLES[name]),
                w.Text(description="SE", placeholder="exact").add_class("depm-short"),
            )
            for name in IN_EQUATION
        }
        self._rows = {name: row(*pair) for name, pair in self.boxes.items()}
        self._said = w.HTML()
        parts = self.source, self.fish.upload, self._said, *self._rows.values()
        self.widget = column(*parts).add_class("depm-adults")
        self._show()

    def chosen(self) -> AdultParameters | None:
        """The parameters, None for the area alone, or an error that says what is still needed."""
        source = self.source.value
        if not source:
            return None
        if source == FILE and self.fish.parameters is None:
            cure = "Settle the problems with" if self.fish.file else "Upload"
            raise DepmError(f"{cure} the file of adult fish, or choose other Adults.")
        known = self._known() or AdultParameters()
        typed = {name: self._typed(name) for name in IN_EQUATION if name not in known.origins}
        return as_adults(known.replace(**typed) if typed else known)

    def _known(self) -> AdultParameters | None:
        if self.source.value in PRESETS:
            return AdultParameters.preset(self.source.value)
        return self.fish.parameters if self.source.value == FILE else None

    def _typed(self, name: str) -> Estimate:
        value, se = (box.value for box in self.boxes[name])
        error = typed_number(se, f"The SE of {LABELS[name]}") if se.strip() else 0.0
        return Estimate(typed_number(value, LABELS[name]), error)

    def _show(self) -> None:
        source, known = self.source.value, self._known()
        visible(self.fish.upload, source == FILE)
        visible(self.fish.widget, source == FILE and self.fish.file)
        for name, line in self._rows.items():
            visible(line, source == TYPED or (known is not None and name not in known.origins))
        if known is None:
            self._said.value = "" if source else note(_WHY)
            return
        given = {name: getattr(known, name) for name in IN_EQUATION if name in known.origins}
        rows = [(LABELS[name], format_number(e.value), format_cv(e)) for name, e in given.items()]
        under = "" if source == FILE else note(PRESETS[source][0])
        self._said.value = table(rows, header=("", "", "CV")) + under
