"""Writing files whole, while Windows refuses some of them. Its refusals are mocked."""

import itertools
from pathlib import Path

import pytest

from depm_geo import _files
from depm_geo._controls import page_voice
from depm_geo._files import whole_file
from depm_geo._stored import contents
from depm_geo.errors import DepmError


@pytest.fixture
def refuse(monkeypatch):
    """Refuse those calls of some methods of Path whose numbers are in `turns`."""
    monkeypatch.setattr(_files, "_WAITS_S", (0, 0))

    def patch(turns, *methods):
        count = itertools.count()
        for method in methods:

            def busy(*arguments, real=getattr(Path, method), **options):  # noqa: B008
                if next(count) in turns:
                    raise PermissionError(13, "Access is denied")
                return real(*arguments, **options)

            monkeypatch.setattr(Path, method, busy)

    return patch


def write(folder, endings, text):
    with whole_file(folder / "a.shp", overwrite=True) as scratch:
        for ending in endings:
            with open(scratch.with_suffix(ending), "w") as file:  # noqa: PTH123 - Path is mocked
                file.write(text)


@pytest.mark.parametrize("endings", [[".shp"], [".shp", ".dbf"]])
@pytest.mark.parametrize("turn", range(7))
def test_a_refusal_that_passes_is_waited_out(tmp_path, refuse, endings, turn):
    write(tmp_path, endings, "old")
    refuse({turn, turn + 1}, "replace", "open")
    write(tmp_path, endings, "new")
    assert [contents(file) for file in tmp_path.iterdir()] == [b"new"] * len(endings)


@pytest.mark.parametrize("turn", range(4))
def test_a_refusal_that_lasts_leaves_the_old_files(tmp_path, refuse, turn):
    write(tmp_path, [".shp", ".dbf"], "old")
    refuse(range(turn, turn + 3), "replace")
    with pytest.raises(DepmError, match="Close the file"):
        write(tmp_path, [".shp", ".dbf"], "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old", "old"]


def test_old_files_that_cannot_be_put_back_are_not_lost(tmp_path, refuse):
    write(tmp_path, [".shp", ".dbf"], "old")
    refuse(range(3, 100), "replace")
    with pytest.raises(DepmError, match="The earlier ones are in") as raised:
        write(tmp_path, [".shp", ".dbf"], "new")
    (kept,) = tmp_path.iterdir()
    assert str(kept) in str(raised.value)
    assert [file.read_text() for file in kept.iterdir()] == ["old", "old"]


def test_only_a_reader_who_can_overwrite_is_told_to(tmp_path):
    (path := tmp_path / "a.csv").touch()
    with pytest.raises(DepmError, match="give overwrite=True") as raised:
        _files.refuse_existing(path, overwrite=False)
    assert raised.value.message.worded(page_voice({})).endswith("exists. Choose another name.")
