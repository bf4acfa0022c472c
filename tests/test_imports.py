"""Imports point one way."""

import re

import pytest

from tests.support import ROOT

SHARED = {"arrays", "errors", "hashing", "threads"}


def imported_parts(paths):
    return {
        name
        for path in paths
        for name in re.findall(r"from idrtool\.(\w+)", path.read_text("utf-8"))
    }


@pytest.mark.parametrize(
    ("part", "below"),
    [("model", set()), ("matching", {"peaks"}), ("formats", {"peaks", "matching"})],
)
def test_a_part_knows_only_those_below_it(part, below):
    assert imported_parts((ROOT / "idrtool" / part).glob("*.py")) - SHARED == {part, *below}


@pytest.mark.parametrize(
    ("part", "users"), [("cli", {"__main__.py"}), ("compat", {"cli", "reproducibility.py"})]
)
def test_the_core_does_not_know_what_stands_on_it(part, users):
    package = ROOT / "idrtool"
    found = {
        path.relative_to(package).parts[0]
        for path in package.rglob("*.py")
        if part in imported_parts([path])
    }
    assert found == {part, *users}
