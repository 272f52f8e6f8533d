"""Take the pictures of the app, in Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from benchmarks._app import AppScreen, run_app
from benchmarks._browser import open_stage

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def take(screen: AppScreen, name: str) -> None:
    screen.wait_for_map()
    screen.page.mouse.move(0, 0)
    screen.page.locator(".depm-link[data-state='']").wait_for(state="attached")
    taken = screen.page.locator(".depm-project").screenshot()
    Image.open(io.BytesIO(taken)).convert("RGB").quantize(256).save(IMAGES / name, optimize=True)


def years(screen: AppScreen) -> None:
    screen.press("Try simulated years")
    screen.press("Side by side")
    screen.page.locator(".depm-year-map + .depm-year-map .depm-map:not(.depm-unfitted)").wait_for()
    screen.page.locator("svg [data-step='5'] rect").click()
    take(screen, "years.png")


def main() -> None:
    options = {"viewport": {"width": 1240, "height": 760}, "device_scale_factor": 1.25}
    with (
        tempfile.TemporaryDirectory() as folder,
        open_stage(Path(folder)) as stage,
        run_app(stage, Path(folder, "example")) as app,
        app.visit(**options) as screen,
    ):
        screen.press("Try a simulated survey")
        screen.expect(".depm-under", "CV")
        take(screen, "app.png")
        screen.step("Project")
        years(screen)


if __name__ == "__main__":
    main()
