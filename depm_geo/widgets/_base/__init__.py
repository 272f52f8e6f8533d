"""What every widget is built from: the page, the offline map, its layers, and drawing."""

from depm_geo.widgets._base._chart import Chart
from depm_geo.widgets._base._controls import (
    Slider,
    Tabs,
    as_typed,
    button,
    choice,
    column,
    heading,
    invitation,
    number_or_none,
    offer,
    row,
    text_box,
    tool_buttons,
    typed_degrees,
    typed_number,
    visible,
)
from depm_geo.widgets._base._drawing import Drawing, Handle
from depm_geo.widgets._base._layers import Shapes
from depm_geo.widgets._base._map import BaseMap
from depm_geo.widgets._base._markup import card, headline, labels, legend, note, picture, table
from depm_geo.widgets._base._page import Page, cautions, close_all, findings_html, redrawing
from depm_geo.widgets._base._survey_layers import SurveyLayers
from depm_geo.widgets._base._upload import OUTLINE, Upload, upload_button

__all__ = [
    "OUTLINE",
    "BaseMap",
    "Chart",
    "Drawing",
    "Handle",
    "Page",
    "Shapes",
    "Slider",
    "SurveyLayers",
    "Tabs",
    "Upload",
    "as_typed",
    "button",
    "card",
    "cautions",
    "choice",
    "close_all",
    "column",
    "findings_html",
    "heading",
    "headline",
    "invitation",
    "labels",
    "legend",
    "note",
    "number_or_none",
    "offer",
    "picture",
    "redrawing",
    "row",
    "table",
    "text_box",
    "tool_buttons",
    "typed_degrees",
    "typed_number",
    "upload_button",
    "visible",
]
