"""The Python interface gives the command line's numbers, from paths and from objects."""

import dataclasses
import importlib.util
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import idrtool
from tests.support import REP1, REP2, command, need_module, read_rows

NAMES = [
    "chrom",
    "start",
    "end",
    "name",
    "score",
    "strand",
    "signalValue",
    "pValue",
    "qValue",
    "peak",
]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("command") / "x"
    command("run", REP1, REP2, "-o", prefix)
    return prefix.with_suffix(".idr.tsv")


@pytest.fixture(scope="module")
def result():
    return idrtool.run(REP1, REP2)


def pyranges():
    return need_module("pyranges1" if importlib.util.find_spec("pyranges1") else "pyranges")


READERS = {
    "str": str,
    "pandas": lambda path: pd.read_csv(path, sep="\t", names=NAMES),
    "pandas without names": lambda path: pd.read_csv(path, sep="\t", header=None),
    "polars": lambda path: pl.read_csv(path, separator="\t", has_header=False, new_columns=NAMES),
    "polars without names": lambda path: pl.scan_csv(path, separator="\t", has_header=False),
    "pyranges": lambda path: pyranges().read_bed(str(path)),
    "pybedtools": lambda path: need_module("pybedtools").BedTool(path),
}


@pytest.mark.parametrize("kind", READERS)
def test_objects_in(tmp_path, expected, kind, capfd):
    idrtool.run(*map(READERS[kind], (REP1, REP2))).write(tmp_path / "x")
    assert (tmp_path / "x.idr.tsv").read_bytes() == expected.read_bytes()
    assert capfd.readouterr() == ("", "")


def test_pandas_out(result, expected):
    table = pd.read_csv(expected, sep="\t")
    table = table.rename(columns={"#chrom": "chrom"}).astype({"pass": bool})
    pd.testing.assert_frame_equal(result.to_pandas(), table, check_dtype=False)
    assert len(result.to_pandas(only_passed=True)) == result.n_passed


def test_pyranges_out_and_in_again(result):
    pyranges()
    ranges = result.to_pyranges()
    found = zip(ranges.Chromosome, ranges.Start, ranges.End, ranges.IDR, strict=True)
    assert set(found) == set(zip(result.chrom, result.start, result.end, result.idr, strict=True))
    assert idrtool.run(REP1, REP2, peak_list=ranges).idr.tolist() == result.idr.tolist()


def test_bedtool_out_and_in_again(result, expected):
    need_module("pybedtools")
    assert [feature.fields for feature in result.to_bedtool()] == read_rows(expected)[1:]
    again = idrtool.run(REP1, REP2, blacklist=result.to_bedtool(only_passed=True))
    assert again.n_matched == result.n_matched - result.n_passed


@pytest.mark.parametrize("method", ["to_pyranges", "to_bedtool", "to_pandas"])
def test_a_missing_extra_names_its_install_command(result, monkeypatch, method):
    for name in ("pyranges", "pyranges1", "pybedtools", "pandas"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(idrtool.MissingExtraError, match="pip install p"):
        getattr(result, method)()


def test_fit_on_the_matched_scores_is_the_same_fit(result):
    assert idrtool.fit(result.scores).idr.tolist() == result.idr.tolist()
    assert idrtool.fit(pd.DataFrame(-result.scores), ascending=True).parameters == result.parameters


def test_a_result_is_frozen_and_shows_itself(result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.threshold = 1
    with pytest.raises(ValueError, match="read-only"):
        result.idr[0] = 0
    assert f"{result.n_passed:,} of 2,000" in repr(result)
    assert "Verdict: ok" in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "call",
    [
        lambda: idrtool.run(REP1),
        lambda: idrtool.run(REP1, 5),
        lambda: idrtool.run(REP1, REP2, window=2.5),
        lambda: idrtool.run(REP1, REP2, format="wig"),
        lambda: idrtool.run(REP1, REP2, estimator="best"),
        lambda: idrtool.run(REP1, REP2, threshold="0.05"),
        lambda: idrtool.run(REP1, REP2, min_replicates="2"),
        lambda: idrtool.run(REP1, pd.DataFrame({"gene": ["a"], "count": [1]})),
        lambda: idrtool.fit(np.zeros(100)),
        lambda: idrtool.fit(np.zeros((2, 100))),
        lambda: idrtool.fit([["a", "b"]]),
        lambda: idrtool.run(REP1, REP2).write(),
    ],
)
def test_errors_are_of_our_own_types(call):
    with pytest.raises(idrtool.IdrtoolError):
        call()
