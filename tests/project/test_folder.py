import io
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._projects import _archive
from depm_geo._projects._archive import unzip_into, zipped
from depm_geo._projects._folder import Folder, HeldFile
from depm_geo._projects._temporary import new_visit, visit_folder
from depm_geo.errors import collect_warnings


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "ours")


def names(folder):
    return [entry.name for entry in folder.surveys().values()]


def zip_of(files, packing=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", packing) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def contents(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.text() | st.sampled_from(["CON", "../up", "a/b", "A/B", "c:x"]), max_size=4))
def test_any_names_give_surveys_of_their_own_inside_the_folder(wanted):
    with tempfile.TemporaryDirectory() as path:
        folder = Folder(path)
        keys = [folder.new_survey(name) for name in wanted]
        assert sorted(folder.surveys()) == sorted(keys)
        assert len({name.casefold() for name in names(folder)}) == len(wanted)
        assert all(key.replace("-", "").isalnum() and key != "con" for key in keys)


def test_a_foreign_or_later_project_file_is_refused_and_left_alone(tmp_path):
    file = tmp_path / "project.json"
    later = json.dumps({"format": "depm-geo project", "version": 2})
    for text, said in (
        ('{"name": "web site"}', "is not a project file"),
        (later, "Upgrade depm-geo"),
    ):
        file.write_text(text)
        with pytest.raises(dg.DepmError, match=said):
            dg.project(tmp_path)
        assert file.read_text() == text


def test_a_damaged_survey_hides_no_other(folder):
    bad, _ = folder.new_survey("Bad"), folder.new_survey("Good")
    (folder.path / "surveys" / bad / "survey.json").write_text("{")
    with pytest.warns(dg.DepmWarning, match="damaged"):
        assert names(folder) == ["Good"]


def test_a_writer_killed_midway_leaves_the_old_file_and_no_lock(folder):
    folder.write("series.csv", b"old")
    script = (
        "import os, sys\n"
        "from depm_geo._projects._folder import Folder\n"
        "os.fsync = lambda _: os._exit(9)\n"
        "Folder(sys.argv[1]).write('series.csv', b'new')"
    )
    assert subprocess.run([sys.executable, "-c", script, folder.path], check=False).returncode == 9
    assert folder.read("series.csv") == b"old"
    folder.write("series.csv", b"next")
    assert contents(zipped(folder)).keys() == {"project.json", "series.csv"}


def test_two_windows_settings_both_stand(folder):
    Folder(folder.path).update("project.json", advice={"tier": 2})
    folder.update("project.json", advice={"year": 2020}, title="T")
    assert folder.record("project.json")["advice"] == {"tier": 2, "year": 2020}


def test_a_version_that_another_window_wrote_is_kept(folder):
    key = folder.new_survey("Bight", {"plan.json": b"first"})
    for name in (f"surveys/{key}/plan.json", "rules.json"):
        one, other = HeldFile(folder, name), HeldFile(Folder(folder.path), name)
        other.save(b"theirs")
        with pytest.warns(dg.DepmWarning, match="Another window"):
            one.save(b"ours")
        assert (folder.read(name), other.stale, one.stale) == (b"ours", True, False)
    assert names(folder) == ["Bight", "Bight, other window"]
    assert folder.survey_files("bight-other-window") == {"plan.json": b"theirs"}
    assert [file.read_bytes() for file in folder.path.glob("earlier/rules-*")] == [b"theirs"]


def test_a_zip_holds_the_project_and_nothing_else_and_replaces_nothing(folder, tmp_path):
    theirs = Folder(tmp_path / "theirs")
    for each, text in ((folder, b"ours"), (theirs, b"theirs")):
        key = each.new_survey("Bight", {"plan.json": text})
        each.update(f"surveys/{key}/survey.json", year=2024)
        each.write("rules.json", text)
    theirs.update("project.json", title="Sent", advice={"basis": "survey", "survey": "bight"})
    theirs.update(f"surveys/{theirs.new_survey('Gone')}/survey.json", removed=True)
    (theirs.path / "salaries.xlsx").write_text("private")
    sent = zipped(theirs)
    assert len(contents(sent)) == 4

    with collect_warnings() as said:
        (key,) = unzip_into(folder, sent, "sent.zip")
    assert [(e.name, e.year) for e in folder.surveys().values()] == [
        ("Bight", 2024),
        ("Bight (2)", None),
    ]
    assert folder.survey_files(key) == {"plan.json": b"theirs"}
    assert folder.record("project.json")["advice"]["survey"] == key
    assert (folder.read("rules.json"), len(said)) == (b"ours", 2)


def test_a_zip_made_by_hand_opens_and_its_other_names_are_ignored(folder, tmp_path):
    folder.new_survey("Bight", {"plan.json": b"plan"})
    files = {f"My folder\\{n}".replace("/", "\\"): d for n, d in contents(zipped(folder)).items()}
    files |= {"../outside.txt": b"x", "My folder/voila.py": b"x"}
    files["My folder/surveys/../survey.json"] = files["My folder\\surveys\\bight\\survey.json"]
    (tmp_path / "in").mkdir()
    (sent := tmp_path / "in" / "sent.zip").write_bytes(zip_of(files))
    assert dg.project(sent).surveys == ("Bight", "Bight (2)")
    written = {file.name for file in (tmp_path / "in").rglob("*") if file.is_file()}
    assert written - {".lock"} == {"sent.zip", "project.json", "survey.json", "plan.json"}
    assert not (tmp_path / "outside.txt").exists()
    with pytest.raises(dg.DepmError, match="which exists"):
        dg.project(sent)


def test_a_bad_zip_says_why_and_changes_nothing(folder, tmp_path, monkeypatch):
    good = contents(zipped(folder))
    monkeypatch.setattr(_archive, "MOST_BYTES", 10**6)
    for content, said in (
        (zip_of(good)[:-30], "is damaged"),
        (zip_of({"tows.csv": b""}), "holds no project"),
        (zip_of(good | {"series.csv": bytes(2 * 10**6)}), "unpacks to over 1 MB"),
        (zip_of(good, zipfile.ZIP_BZIP2), "unusual way"),
        (zip_of(good | {"rules.json": b"{}", "surveys/a/survey.json": b"[]"}), "damaged"),
    ):
        with pytest.raises(dg.DepmError, match=said):
            unzip_into(folder, content, "sent.zip")
        assert contents(zipped(folder)) == good
        (sent := tmp_path / "sent.zip").write_bytes(content)
        with pytest.raises(dg.DepmError, match=said):
            dg.project(sent)
        assert not (tmp_path / "sent").exists()


def test_other_files_in_a_zip_count_towards_no_limit(folder, tmp_path, monkeypatch):
    folder.new_survey("Bight")
    monkeypatch.setattr(_archive, "MOST_BYTES", 10**5)
    others = {"film.mp4": bytes(10**6)} | {f"photographs/{n}.jpg": b"" for n in range(20_001)}
    files = others | contents(zipped(folder))
    (sent := tmp_path / "sent.zip").write_bytes(zip_of(files, zipfile.ZIP_STORED))
    assert names(_archive.open_folder(sent)) == ["Bight"]


def test_the_work_of_opening_a_zip_grows_only_as_its_surveys(folder, tmp_path, monkeypatch):
    read, opened, counts = Path.open, [], []
    for n in (5, 25):
        while len(names(folder)) < n:
            folder.update(f"surveys/{folder.new_survey('S')}/survey.json", tows="The sea log")
        sent, ours = zipped(folder), Folder(tmp_path / str(n))
        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", lambda *a, **k: opened.append(1) or read(*a, **k))
            keys = unzip_into(ours, sent, "sent.zip")
        counts.append(len(opened) - sum(counts))
        assert names(ours) == names(folder)
        assert ours.record(f"surveys/{keys[-1]}/survey.json")["tows"] == "The sea log"
    assert 0 < counts[1] <= 5 * counts[0]


@settings(max_examples=200)
@given(st.data())
def test_a_zip_with_any_byte_spoilt_opens_or_is_refused_by_name(data):
    record = json.dumps({"format": "depm-geo project", "version": 1})
    content = bytearray(zip_of({"é/project.json": record, "é/series.csv": "year"}))
    content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    with tempfile.TemporaryDirectory() as path:
        try:
            outcome = unzip_into(Folder(path), bytes(content), "sent.zip")
        except dg.DepmError as error:
            outcome = str(error)
    assert outcome == [] or outcome.startswith("sent.zip")


def test_a_temporary_project_is_found_by_its_secret_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    secret = new_visit()
    visit_folder(secret).new_survey("Mine")
    assert (dg.project().surveys, names(visit_folder(secret))) == ((), ["Mine"])
    assert secret not in str(visit_folder(secret).path)
    with pytest.raises(dg.DepmError):
        visit_folder("")

    kept = visit_folder(secret).path
    monkeypatch.setattr("time.time", lambda: kept.stat().st_mtime + 8 * 86_400)
    new_visit()
    assert not kept.exists()


def test_the_command_says_how_to_get_voila(tmp_path, monkeypatch):
    from depm_geo.cli._app import app

    monkeypatch.setitem(sys.modules, "voila.app", None)
    with pytest.raises(dg.DepmError, match=r'pip install "voila'):
        app(tmp_path / "new")
    assert not (tmp_path / "new").exists()
