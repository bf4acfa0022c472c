"""Where a score table's header is, and which columns a user means."""

import re
from collections import Counter
from typing import TypeAlias

from idrtool.errors import InputError
from idrtool.formats.dialect import excerpt, without_padding
from idrtool.formats.numbers import is_missing, is_number, is_whole

Records: TypeAlias = list[tuple[int, list[str]]]
"""Each row's line number and cells."""

# Rows from which the width and the header are told: a judgement, well above any table's titles.
SAMPLE_ROWS = 200
# With fewer rows, a first row of whole numbers above fractions could be chance: a judgement.
_ROWS_TO_TELL_A_HEADER = 20
_ID_NAME = r"((gene|guide|sgrna|feature|peak|probe|loop)[ ._]?)?(id|name|symbol)?"


def split_header(
    records: Records, wanted: list[str], path: str
) -> tuple[list[str], Records, tuple[str, ...]]:
    """The names, the rows, and notes. Titles and comments above the header are left out."""
    sample = [cells for _, cells in records[:SAMPLE_ROWS] if not cells[0].startswith("#")] or [[]]
    # Of widths that are equally common the later wins, as titles come first.
    width = Counter(len(cells) for cells in reversed(sample)).most_common(1)[0][0]
    filled = max(len(without_padding(cells)) for cells in sample if len(cells) == width)
    names = {_bare(name) for name in wanted if not name.isdecimal() or int(name) > width}

    def is_row(cells: list[str]) -> bool:
        """Whether it has scores: in the columns asked for by number, or else in its right half."""
        if cells[0].startswith("#"):
            return False
        scores = [cells[int(n) - 1] for n in wanted if n.isdecimal() and 0 < int(n) <= len(cells)]
        if not scores:
            return any(map(is_number, cells[-filled // 2 :]))
        return any(map(is_number, scores)) or all(cell and is_missing(cell) for cell in scores)

    def likeness(index: int) -> tuple[int, bool, bool]:
        """How like a header a line is. A comment or a title may mention the columns too."""
        cells = records[index][1]
        fits = width - 1 <= len(cells) and len(without_padding(cells)) <= width
        return len(names.intersection(map(_bare, cells))), fits, not cells[0].startswith("#")

    notes = []
    first = max(range(len(records)), key=likeness)
    n_names_found = likeness(first)[0]
    if not n_names_found:
        rows_from = next((i for i, (_, cells) in enumerate(records) if is_row(cells)), len(records))
        above = [i for i in range(rows_from) if len(without_padding(records[i][1])) >= filled - 1]
        first = above[0] if above else rows_from
        if not above and _names_are_numbers(records[first:], wanted):
            above = [first]
            notes.append(f"line {records[first][0]} is taken as the header")
        if not above:
            header = [f"column{i + 1}" for i in range(filled)]
            return header, records[first:], ("no header was found, so the columns are numbered",)
    header = without_padding(records[first][1])
    body = [
        record
        for record in records[first + 1 :]
        if not (record[1][0].startswith("#") and len(without_padding(record[1])) < len(header))
    ]
    one_name_short = 0 < len(header) == len(records[first][1]) == width - 1
    if one_name_short and _has_row_names(header, body, path):
        header = ["", *header]
    skipped = [number for number, cells in records[:first] if not cells[0].startswith("#")]
    return header, body, (*notes, *(f"line {n} is skipped as a title" for n in skipped[:3]))


def _names_are_numbers(records: Records, wanted: list[str]) -> bool:
    """Whether the first record is a header after all, of pandas's numbers or those of samples."""
    first, *rest = [cells for _, cells in records[:SAMPLE_ROWS]] or [[""]]
    given = [cell for cell in first if cell]
    if given and given == [str(i) for i in range(len(given))]:
        return True
    chosen = {int(n) - 1 for n in wanted if n.isdecimal()}.intersection(range(len(first)))
    numbers = {first[i] for i in chosen if is_whole(first[i])}
    if len(rest) < _ROWS_TO_TELL_A_HEADER or len(numbers) < len(chosen):
        return False
    columns = [[c for c in column if not is_missing(c)] for column in zip(*rest, strict=False)]
    numeric = {i for i, column in enumerate(columns) if column and all(map(is_number, column))}
    if any(i < len(first) and not (is_missing(first[i]) or is_number(first[i])) for i in numeric):
        return True  # A word stands above numbers.
    if 0 not in chosen and re.fullmatch(_ID_NAME, first[0], re.I):
        return True
    fractions = {i for i in numeric if not any(map(is_whole, columns[i]))}
    return bool(chosen) and chosen <= fractions


def _has_row_names(header: list[str], body: Records, path: str) -> bool:
    """Whether rows that are one cell longer than the header start with R's row names.

    They could also end in a stray delimiter. If their last cell is always empty, only a first
    column of text can tell, by its name.
    """
    longer = [(line, cells) for line, cells in body if len(cells) > len(header)]
    if not longer or any(cells[-1] for _, cells in longer):
        return bool(longer)
    sample = [cells for _, cells in longer[:SAMPLE_ROWS]]
    if any(not is_number(cells[0]) for cells in sample):
        if len({re.sub(r"\d+", "", name) for name in header[:2]}) == 1:  # As rep1 and rep2.
            return True
        numbers_follow = any(is_number(cells[1]) for cells in sample)
        if numbers_follow and re.fullmatch(_ID_NAME, header[0], re.I):
            return False
    raise InputError(
        "the rows have one cell more than the header, and their last is always empty. Either they "
        "start with row names or they end in a stray delimiter. Give the header a name for each.",
        path,
        longer[0][0],
    )


def _bare(name: str) -> str:
    return name.lstrip("# ").strip('" ').casefold()


def find_column(header: list[str], column: str, path: str, line: int | None) -> int:
    found = [i for i, name in enumerate(header) if name == column]
    if not found:
        found = [i for i, name in enumerate(header) if _bare(name) == _bare(column)]
    if column.isdecimal() and 1 <= int(column) <= len(header):
        if found and found != [int(column) - 1]:
            raise InputError(
                f"{column!r} is the name of column {found[0] + 1} and the number of another. "
                "Rename the columns.",
                path,
                line,
            )
        return int(column) - 1
    if len(found) == 1:
        return found[0]
    trouble = "is the name of several columns" if found else "is not a column"
    choices = ", ".join(map(excerpt, header[:12]))
    raise InputError(
        f"{column!r} {trouble}. Choose from {choices}, or give numbers up to {len(header)}.",
        path,
        line,
    )
