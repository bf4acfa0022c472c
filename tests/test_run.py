"""`idrtool run`: its files, its options and its exit status."""

import gzip
import math
import os
import subprocess

import pytest

import idrtool
from tests.support import (
    REP1,
    REP2,
    REP3,
    TEST_DATA,
    command,
    narrow_peak,
    need_program,
    read_rows,
    read_summary,
    read_table,
    write_rows,
)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("run") / "new folder" / "x"
    done = command("run", REP1, REP2, "-o", prefix, "--unmatched", f"{prefix}.unmatched")
    assert done.stdout == ""
    assert "ranked by p (column 8)" in done.stderr
    assert "Verdict: ok" in done.stderr
    return prefix


def test_annotated_table(prefix):
    table = read_table(f"{prefix}.idr.tsv")
    own = [f"rep{i}_{key}" for i in (1, 2) for key in ("name", "start", "end", "summit", "score")]
    assert " ".join(table[0]).removesuffix(" ".join(own)) == (
        "chrom start end name score strand summit local_idr IDR pass "
    )
    given = {row[3]: row for row in read_rows(REP1)}
    for number, row in enumerate(table, 1):
        source, idr = given[row["rep1_name"]], float(row["IDR"])
        assert (row["name"], row["rep2_name"]) == (f"peak_{number}", row["rep1_name"])
        assert [row["rep1_start"], row["rep1_end"]] == source[1:3]
        assert int(row["rep1_summit"]) == int(source[1]) + int(source[9])
        assert float(row["rep1_score"]) == float(source[7])
        assert int(row["start"]) == min(int(row["rep1_start"]), int(row["rep2_start"]))
        assert int(row["end"]) == max(int(row["rep1_end"]), int(row["rep2_end"]))
        assert int(row["summit"]) == (int(row["rep1_summit"]) + int(row["rep2_summit"])) // 2
        assert int(row["score"]) == min(1000, int(-125 * math.log2(idr)))
        assert row["pass"] == str(int(idr <= 0.05))


def test_passed_peaks_are_true_sites(prefix):
    rows = [row for row in read_table(f"{prefix}.idr.tsv") if row["pass"] == "1"]
    truth = {row[3]: row[4] == "1" for row in read_rows(TEST_DATA / "sim.truth.bed")}
    assert 0.93 < sum(truth[row["rep1_name"]] for row in rows) / len(rows) < 0.99
    signal = [{row[3]: float(row[6]) for row in read_rows(path)} for path in (REP1, REP2)]
    for row, peak in zip(rows, read_rows(f"{prefix}.passed.narrowPeak"), strict=True):
        assert peak[:6] == list(row.values())[:6]
        assert float(peak[6]) == pytest.approx(sum(own[row["rep1_name"]] for own in signal) / 2)
        assert [int(offset) for offset in peak[9:]] == [int(row["summit"]) - int(row["start"])]


def test_summary_and_unmatched(prefix):
    summary = read_summary(prefix)
    expected = {"schema": 1, "window": 40, "threshold": 0.05, "matched": 2000, "converged": True}
    assert summary.items() >= (expected | {"verdict": "ok", "warnings": []}).items()
    assert summary["command"][:2] == ["idrtool", "run"]
    assert summary["passed"] == len(read_rows(f"{prefix}.passed.narrowPeak"))
    assert list(summary["parameters"]) == ["pi", "mu", "sigma", "rho"]
    first = {"path": str(REP1), "format": "narrowPeak", "rank": "p", "peaks": 3000}
    assert summary["inputs"][0].items() >= (first | {"unmatched": 1000}).items()
    assert len(read_table(f"{prefix}.unmatched")) == 2000


@pytest.mark.parametrize("ending", [".idr.tsv", ".passed.narrowPeak"])
def test_bedtools_takes_the_outputs(prefix, ending):
    path = f"{prefix}{ending}"
    arguments = [need_program("bedtools"), "intersect", "-sorted", "-u", "-a", path, "-b", path]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    rows = [row for row in read_rows(path) if not row[0].startswith("#")]
    assert ([line.split("\t") for line in done.stdout.splitlines()], done.stderr) == (rows, "")


def test_order_is_that_of_sort(tmp_path):
    rows = [
        narrow_peak(start, start + width, i, start + 50 * i, chrom)
        for chrom in ("chr2", "chr10", "Chr3", "é")
        for start in (5000, 90)
        for width in (900, 10_000)
        for i in range(12)
    ]
    path = write_rows(tmp_path / "a", rows)
    idrtool.run(path, path).write(tmp_path / "x")
    body = (tmp_path / "x.idr.tsv").read_bytes().partition(b"\n")[2]
    sort = [need_program("sort"), "-k1,1", "-k2,2n"]
    assert body.count(b"\n") == len(rows)
    assert subprocess.check_output(sort, input=body, env=os.environ | {"LC_ALL": "C"}) == body


def test_fail_writes_everything_and_selects_nothing(tmp_path):
    done = command("run", REP1, REP1, "-o", tmp_path / "x", "-q")
    assert "identical-inputs" in done.stderr
    table = read_table(tmp_path / "x.idr.tsv")
    assert {(r["score"], r["local_idr"], r["IDR"], r["pass"]) for r in table} == {
        ("0", "NA", "NA", "0")
    }
    assert (tmp_path / "x.passed.narrowPeak").read_text() == ""
    command("run", REP1, REP1, "-o", tmp_path / "y", "--strict", "--force", status=3)
    assert read_table(tmp_path / "y.idr.tsv")[0]["IDR"] != "NA"


def test_quiet_and_strict_on_good_data(tmp_path):
    assert command("run", REP1, REP2, "-o", tmp_path / "x", "-q", "--strict").stderr == ""


def test_own_paths(tmp_path, prefix):
    done = command("run", REP1, REP2, "--annotated", "-", "--passed", tmp_path / "p.bed.gz")
    assert [line.split("\t") for line in done.stdout.splitlines()] == read_rows(f"{prefix}.idr.tsv")
    bed = gzip.decompress((tmp_path / "p.bed.gz").read_bytes()).decode().splitlines()
    assert bed == ["\t".join(row[:6]) for row in read_rows(f"{prefix}.passed.narrowPeak")]
    assert os.listdir(tmp_path) == ["p.bed.gz"]
    idrtool.run(REP1, REP2).write(passed=tmp_path / "p.broadPeak")
    assert {len(row) for row in read_rows(tmp_path / "p.broadPeak")} == {9}


@pytest.mark.parametrize(
    "wrong",
    [
        ["-t", "2"],
        ["-t", "nan"],
        ["--window", "0"],
        ["--window", "wide"],
        ["--min-replicates", "3"],
        ["--window", "none", "--coordinates", "window"],
    ],
)
def test_wrong_usage(tmp_path, wrong):
    command("run", REP1, REP2, "-o", tmp_path / "x", *wrong, status=2)
    assert os.listdir(tmp_path) == []


def test_threshold():
    loose, strict = (idrtool.run(REP1, REP2, threshold=t) for t in (0.1, 0.01))
    assert strict.n_passed == (loose.idr <= 0.01).sum() < loose.n_passed


@pytest.mark.parametrize(("rank", "column"), [("signal.value", 7), ("q", 9), ("score", 5), (7, 7)])
def test_rank(tmp_path, rank, column):
    idrtool.run(REP1, REP2, rank=rank).write(tmp_path / "x")
    given = {row[3]: float(row[column - 1]) for row in read_rows(REP1)}
    table = read_table(tmp_path / "x.idr.tsv")
    assert all(float(row["rep1_score"]) == given[row["rep1_name"]] for row in table)


def test_window_coordinates():
    result = idrtool.run(REP1, REP2, window=60, coordinates="window")
    assert (result.start == result.summit - 30).all()
    assert (result.end == result.summit + 30).all()


def test_peak_list_gives_the_rows(tmp_path):
    idrtool.run(REP1, REP2, peak_list=REP3).write(tmp_path / "x")
    listed = {row[3]: row for row in read_rows(REP3)}
    passed = read_rows(tmp_path / "x.passed.narrowPeak")
    assert len(passed) > 1000
    for row in passed:
        assert row[:4] == listed[row[3]][:4]
        assert list(map(float, row[6:])) == list(map(float, listed[row[3]][6:]))


def test_blacklist_takes_the_original_span(tmp_path):
    first, second = read_rows(REP1)[:2]
    regions = [
        ["chr1", 0, int(first[1]) + 1, "High Signal"],
        ["chr1", second[2], 17_500, "next to"],
    ]
    result = idrtool.run(REP1, REP2, blacklist=write_rows(tmp_path / "regions", regions))
    assert result.summary()["inputs"][0]["blacklisted"] == 1
    assert result.n_matched == 1999


def test_best_summit(tmp_path):
    def with_second_summits(path):
        for row in read_rows(path):
            yield row
            yield [*row[:3], f"{row[3]}b", *row[4:7], float(row[7]) * 0.9, row[8], int(row[9]) + 60]

    files = [write_rows(tmp_path / p.name, with_second_summits(p)) for p in (REP1, REP2)]
    idrtool.run(*files, best_summit=True).write(tmp_path / "x")
    table = [row for row in read_table(tmp_path / "x.idr.tsv") if row["pass"] == "1"]
    table.sort(key=lambda row: -float(row["local_idr"]))
    best = {(row["chrom"], row["start"], row["end"]): row["name"] for row in table}
    assert len(best) < len(table)
    assert {row[3] for row in read_rows(tmp_path / "x.passed.narrowPeak")} == set(best.values())


def test_chromosomes_of_one_file_alone_get_a_note(tmp_path):
    (tmp_path / "b").write_text(REP2.read_text().replace("chr22\t", "chrX\t"))
    (note,) = idrtool.run(REP1, tmp_path / "b").summary()["inputs"][1]["notes"]
    assert "no other input has, such as 'chrX'" in note
