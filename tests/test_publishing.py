"""The manual stays short, and everything that names the version names the same one."""

import re

import idrtool
from tests.support import ROOT


def test_the_manual_is_under_20_000_words():
    pages = [ROOT / "README.md", ROOT / "CHANGELOG.md", *(ROOT / "docs").glob("*.md")]
    words = {page.name: len(page.read_text("utf-8").split()) for page in pages}
    assert sum(words.values()) < 20_000, words


def test_the_citation_and_the_changelog_are_of_this_version():
    cited = re.search(r"^version: (\S+)", (ROOT / "CITATION.cff").read_text("utf-8"), re.M)
    newest = re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)
    assert cited[1] == newest[1] == idrtool.__version__
