"""The quick, seeded form of the fuzzer."""

import gzip

from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.fuzz_readers import check, seeds

PIECES = [*(bytes([c]) for c in b'\t\n\r ,;"#.-0\xff'), b"", b"1e999", b"NaN", b"9" * 30, b"track "]


@given(st.binary(max_size=200))
@example(b"#PeakID\ta\tb\tp-value\tc\td\nx\tchr1\t5\t50\t+\t3\n")
@example(b"#a\tstart\tend\n" + b"x\t1\t2\t.\n" * 3 + b"y\tstart\tend")
def test_random_bytes(data):
    check(data)


@settings(max_examples=400)
@given(
    st.sampled_from(seeds()),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), max_size=6),
    st.booleans(),
)
def test_damaged_files(data, edits, packed):
    for where, length, piece in edits:
        at = int(where * len(data))
        data = data[:at] + piece + data[at + length :]
    check(gzip.compress(data) if packed else data)
