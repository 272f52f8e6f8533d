PEN = """
import shapely
from depm_geo.widgets._base import BaseMap, Drawing, Page, button, note
import ipywidgets as w

page, square = Page(), shapely.box(178, -19, 179.5, -18)
base = BaseMap(shapely.box(177, -20, 182, -16))
pen, said = Drawing(base, page), w.HTML()

def say(shape):
    said.value = note(f"{len(shapely.get_parts(shape))} parts, area {shape.area:.1f}")

page.lay_out(
    toolbar=[
        button("Draw", lambda: pen.draw(say)),
        button("Reshape", lambda: pen.reshape(square, say)),
        button("Save", lambda: page.download("a.txt", "Ünï", "text/plain")),
    ],
    main=base.widget,
    side=[said],
)
page.widget
"""


def test_drawing_reshaping_and_saving_at_the_date_line(show):
    screen = show(PEN)
    (_, top), (_, bottom) = screen.pixel(177, -16), screen.pixel(177, -20)
    height = screen.page.locator(".leaflet-container").bounding_box()["height"]
    assert 0.85 < (bottom - top) / height < 1  # it opens fitted to the true size of the map
    screen.press("Draw")
    screen.draw([(179, -19), (-179, -19), (-179, -18), (179, -18)])
    screen.expect(".depm-note", "2 parts, area 2.0")

    screen.press("Reshape")
    screen.drag_handle((178, -18), (178, -17.2))
    screen.expect(".depm-note", "1 parts, area 2.1")  # 1.5 and a triangle of 0.6

    with screen.page.expect_download() as saved:
        screen.press("Save")
    assert saved.value.path().read_text(encoding="utf-8") == "Ünï"
    assert screen.blocked == []
    assert screen.errors == []
