from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks._browser import open_stage


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def stage(tmp_path_factory):
    """Chromium and the servers, shared by all tests. Notebooks run in `stage.folder`."""
    with open_stage(tmp_path_factory.mktemp("served")) as opened:
        yield opened


@pytest.fixture
def show(stage):
    """`show(code or notebook, host="voila" or "lab")` gives the Screen on which it runs."""
    with ExitStack() as pages:
        yield lambda source, host="voila": pages.enter_context(stage.show(source, host))
