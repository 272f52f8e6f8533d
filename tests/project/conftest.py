import pytest

import depm_geo as dg


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """Figures take most of these tests' time, and the browser test draws them."""
    for name in ("_series_step.plot_time_series", "_advice_step.plot_harvest"):
        monkeypatch.setattr(f"depm_geo.widgets._project.{name}", lambda *_, **__: None)
    for name in ("_series_step", "_advice_step"):
        monkeypatch.setattr(f"depm_geo.widgets._project.{name}.picture", lambda *_: "figure")
    for name in ("_figures", "_later_figures"):
        monkeypatch.setattr(f"depm_geo.report._page.{name}", lambda *_: {})


@pytest.fixture
def window(tmp_path):
    """`window()` opens another page on one folder, and gives its desk."""
    projects = []

    def opened(folder="bight"):
        projects.append(dg.project(tmp_path / folder))
        desk = projects[-1]._view.desk
        desk.project = projects[-1]
        return desk

    yield opened
    for project in projects:
        project.close()
