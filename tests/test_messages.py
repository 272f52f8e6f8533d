"""Cures as data: each reader words them, and none is offered an option that it lacks."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import depm_geo
from depm_geo._controls import page_voice
from depm_geo._findings import Check, arising, carried, distinct, from_data, to_data
from depm_geo._messages import Message, as_in, give, in_python, lines, named
from depm_geo.errors import DepmError, FitWarning, warn

PAGE = page_voice({"missing": "Missing", "read.crs": "CRS"})
TEXT = st.text("ab {}='.\n", max_size=6)
VALUE = st.recursive(
    st.none() | st.booleans() | st.integers() | TEXT | st.just(...),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=4,
)
PIECE = TEXT | st.builds(named, st.just("z")) | st.builds(give, TEXT, missing=VALUE)


def test_each_reader_gets_the_cures_that_it_can_follow():
    message = Message("Bad.", give("If it is a code", missing=[-9]), in_python("Call f()."), "End.")
    assert message == "Bad. If it is a code, give missing=[-9]. Call f(). End."
    assert message.worded(PAGE) == "Bad. If it is a code, choose “Missing: -9”. End."
    assert message.worded(page_voice({}), "Mend the file.") == "Bad. End. Mend the file."


def test_joining_keeps_the_cures():
    joined = lines(["a.csv: " + Message("Bad.", give(missing=[1])), "Next."])
    assert joined == "a.csv: Bad. Give missing=[1].\nNext."
    assert joined.worded(page_voice({})) == "a.csv: Bad.\nNext."


@given(st.lists(PIECE, max_size=4))
def test_a_stored_or_copied_finding_keeps_its_words_and_cures(pieces):
    check = Check("Name", False, "Found.", Message(*pieces), where="Adults", years=(2020,))
    stored = from_data(json.loads(json.dumps(to_data(check))))
    for again in (stored, copy.deepcopy(check), pickle.loads(pickle.dumps(check))):
        assert again == check
        assert Message(again.advice).worded(PAGE) == check.advice.worded(PAGE)


def read(*, crs=None, fail=False):
    advice = Message(give(sheet=..., otherwise="Move the sheet."), as_in("Say which", crs="X"))
    with arising("Reading", read, show=False) as findings:
        if fail:
            raise DepmError("Bad.", advice)
        warn(FitWarning("Odd.", advice))
    return findings


def test_a_function_advises_only_its_own_options():
    with pytest.raises(DepmError, match=r"^Bad. Move the sheet. Say which, as in crs='X'.$"):
        read(fail=True)


def test_a_named_option_is_that_of_the_function_which_spoke():
    with pytest.raises(DepmError) as error, arising("Reading", read):
        raise DepmError(named("crs"), "is odd.")
    assert error.value.message.worded(PAGE) == "“CRS” is odd."


def test_a_later_result_names_the_function_to_go_back_to():
    (finding,) = carried(read())
    assert (finding.name, finding.where, finding.grave) == ("Fit", "Reading", True)
    assert finding.advice == "Move the sheet. Say which, as in crs='X' to read."
    assert finding.advice.worded(PAGE) == "Move the sheet. Say which, as in “CRS: X”."
    assert finding.advice.worded(page_voice({"crs": "Another CRS"})) == "Move the sheet."


def test_a_finding_of_many_years_is_shown_once_and_the_grave_ones_first():
    mild, grave = Check("A", False, "Mild."), Check("B", False, "Grave.", grave=True)
    found = distinct([*carried([mild], 2021), *carried([mild, grave], 2020)])
    assert [(each.name, each.years) for each in found] == [("B", (2020,)), ("A", (2020, 2021))]


# Files whose text with "=" is code, markup, a pattern, or the command's own help.
NO_MESSAGES = ("_code.py", "_html.py", "_projection.py", "_chart.py", "_markup.py", "_surface.py")


def test_no_message_spells_an_option_except_as_advice_for_python():
    spelt = []
    for path in Path(depm_geo.__file__).parent.rglob("*.py"):
        if path.name in NO_MESSAGES or path.parent.name == "cli":
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        allowed = [node.value for node in nodes if isinstance(node, ast.Expr)]
        allowed = [node for node in allowed if isinstance(node, ast.Constant)]
        for node in nodes:
            if isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "in_python",
                "re.compile",
                "re.match",
            ):
                allowed += ast.walk(node.args[0])
        spelt += [
            f"{path.name}:{node.lineno}"
            for node in nodes
            if isinstance(node, ast.Constant) and isinstance(node.value, str)
            if re.search(r'(?<![\w-])[a-z]\w*=(?!")', node.value) and node not in allowed
        ]
    assert spelt == []
