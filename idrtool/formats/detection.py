"""Tell a file's format from its content. Names and track lines lie."""

import re
from dataclasses import replace

from idrtool.errors import InputError, OptionError
from idrtool.formats import headers, placeholders
from idrtool.formats.bigbed import HEADER_MARK
from idrtool.formats.dialect import SPACES, Dialect, as_number, is_whole, mostly
from idrtool.formats.layout import Field, Layout, Scale
from idrtool.formats.names import FORMATS

_MISSING = ("", ".", "NA", "NaN", "nan")
_SCORE = Field("score", 4, Scale.UNLABELLED)


def _encode_fields(first: int) -> tuple[Field, ...]:
    return (
        Field("p", first + 1, Scale.UNLABELLED),
        Field("signal", first, Scale.LARGE),
        Field("q", first + 2, Scale.UNLABELLED),
        _SCORE,
    )


_FIXED = {
    layout.format: layout
    for layout in (
        Layout("narrowPeak", _encode_fields(6), name=3, strand=5, summit=9),
        Layout("broadPeak", _encode_fields(6), name=3, strand=5),
        Layout("gappedPeak", _encode_fields(12), name=3, strand=5),
        Layout("clipper", (Field("p", 4, Scale.PROBABILITY),), name=3, strand=5),
        Layout("epic2", (Field("score", 4, Scale.LARGE, "Score"),), strand=5),
        Layout(
            "seacr",
            (Field("signal", 3, Scale.LARGE), Field("5", 4, Scale.LARGE, default=False)),
        ),
        Layout(
            "gff",
            (Field("score", 5, Scale.UNLABELLED),),
            start=3,
            end=4,
            strand=6,
            first_base=1,
            ragged=True,
        ),
    )
}


def format_name(name: str) -> str:
    """The usual spelling of a format that the user named."""
    for known in FORMATS:
        if known.lower() == name.lower():
            return known
    raise OptionError(f"there is no format {name!r}. Choose from {', '.join(FORMATS)}.")


def detect_layout(dialect: Dialect, source: str, forced: str | None, spans_only: bool) -> Layout:
    names = headers.find_header(dialect)
    named = headers.names_coordinates(names)
    homer = next((line.text for line in dialect.above if re.match(r'"?# ?PeakID', line.text)), None)
    if forced == "homer" or (homer and not forced):
        layout = _homer(dialect, homer or "")
    elif forced in (None, "table") and (edited := _edited_table(dialect, names, source)):
        layout = edited
    elif forced in ("table", "macs-xls") or (
        named and forced in (None, "bigBed") and not headers.only_bed_names(names)
    ):
        if not named:
            raise InputError(
                f"--format {forced} needs a header that names chr, start and end, and there is "
                "none. Add one, or leave --format out.",
                source,
                dialect.first_line,
            )
        layout = headers.layout_from_header(dialect, names)
    else:
        bare = spans_only and _whole(dialect, 1, 2)
        layout = _by_position(dialect, names, source, "bed" if bare else forced)
    if spans_only:
        layout = replace(layout, fields=(), name=None, strand=None, summit=None, ragged=True)
    if forced and layout.width > dialect.padded_width:
        raise InputError(
            f"found {dialect.width} columns, and {forced} has {layout.width} or more. "
            "Leave --format out, or name the file's own format.",
            source,
            dialect.first_line,
        )
    if any(line.text.encode() == HEADER_MARK.strip() for line in dialect.above):
        return replace(layout, format="bigBed")
    unread = dialect.titles[: -1 if layout.header else None]
    notes = (f"line {line.number} is skipped as a title" for line in unread[:3])
    return replace(layout, notes=(*layout.notes, *notes))


def _homer(dialect: Dialect, header: str) -> Layout:
    count = Field("signal", 5, Scale.LARGE, "Normalized Tag Count")
    score = Field("score", 7, Scale.LARGE, "findPeaks Score")
    names = [] if dialect.delimiter == SPACES else headers.header_cells(dialect, header)
    if len(names) > 5:
        count = replace(count, title=names[5])
    fields = [count, score] if "region size" in header else [score, count]
    raw = [i for i, name in enumerate(names) if name.startswith("p-value")]
    fields += [Field("p", i, Scale.PROBABILITY, names[i], default=False) for i in raw[:1]]
    fields = [field for field in fields if field.index < dialect.width]
    return Layout(
        "homer",
        tuple(fields),
        1,
        2,
        3,
        name=0,
        strand=4,
        first_base=1,
        strand_digits=("0", "1"),
        header=tuple(names),
    )


def _edited_table(dialect: Dialect, names: list[str], source: str) -> Layout | None:
    """A peak file that was read into a frame, and has gained, lost or moved columns there."""
    if not (positions := placeholders.former_positions(names)):
        return None
    former = _by_position(placeholders.as_it_was(dialect, positions), [], source, None)
    if former.format == "gff":
        return None
    # The numbers may be those of a wider table, such as UCSC's, that was cut down to a peak file.
    scored = any(f.index in positions and f.label in ("p", "signal") for f in former.fields)
    whole = not scored and positions[0] == 0 and dialect.width >= 9
    if whole and headers.place(names, "width") is None and _guess(dialect, source) != "bed":
        return _by_position(dialect, names, source, None)
    layout = headers.layout_from_header(dialect, placeholders.real_names(names, positions, former))
    return replace(layout, header=tuple(names))


def _by_position(dialect: Dialect, names: list[str], source: str, forced: str | None) -> Layout:
    skip = int(_has_row_names(dialect, names))
    rows = replace(dialect, rows=[row[skip:] for row in dialect.rows], width=dialect.width - skip)
    kind = forced if forced and forced != "bigBed" else _guess(rows, source)
    layout = _FIXED.get(kind) or _bed(rows)
    if kind == "gff" and rows.width > 8:
        layout = replace(layout, name=8)
    if names and layout.format != "gff":
        layout = replace(layout, notes=("coordinates are taken as 0-based, as in BED",))
    return replace(_shifted(layout, skip), header=tuple(names))


def _has_row_names(dialect: Dialect, names: list[str]) -> bool:
    if names:
        return headers.plain(names[0]) in ("", "unnamed0")
    counted = [str(i + 1) for i in range(len(dialect.rows))]
    return bool(dialect.titles) and dialect.quoted and dialect.column(0) == counted


def _shifted(layout: Layout, by: int) -> Layout:
    def move(index: int | None) -> int | None:
        return None if index is None else index + by

    return replace(
        layout,
        fields=tuple(replace(field, index=field.index + by) for field in layout.fields),
        chrom=layout.chrom + by,
        start=layout.start + by,
        end=layout.end + by,
        name=move(layout.name),
        strand=move(layout.strand),
        summit=move(layout.summit),
    )


def _guess(rows: Dialect, source: str) -> str:
    width = rows.width
    if not (_whole(rows, 1) or _whole(rows, 2)) and width >= 8 and _whole(rows, 3, 4):
        return "gff"
    if not _numeric(rows, 1, missing=False) and _whole(rows, 2, 3):
        raise InputError(
            "the coordinates are in columns 3 and 4, with no header to say how they are counted. "
            "If this is HOMER's output, pass --format homer; otherwise remove the first column.",
            source,
            rows.first_line,
        )
    if width >= 6 and mostly([bool(re.fullmatch(r".+:\d+-\d+", c)) for c in rows.column(5)]):
        return "seacr"
    if width >= 8 and _has_length_of_macs(rows):
        raise InputError(
            "this looks like a MACS .xls file without its header, which says what the columns "
            "are. Pass the whole file, or MACS's narrowPeak or broadPeak.",
            source,
            rows.first_line,
        )
    if width >= 6 and rows.delimiter == SPACES and not _strands(rows, 5):
        raise InputError(
            "the columns are set apart by spaces and column 6 is not a strand, so a name may have "
            "been split. Save the file with tabs between the columns.",
            source,
            rows.first_line,
        )
    if width >= 15 and _whole(rows, 6, 7, 9) and _numeric(rows, 12, 13, 14) and _blocks(rows):
        return "gappedPeak"
    if _has_thick_part(rows):
        return "clipper" if width == 8 and _holds_p_values(rows) else "bed"
    if width >= 9 and _numeric(rows, 6, 7, 8) and not _measured(rows, 5):
        if width == 9 or not _numeric(rows, 9):
            return "broadPeak"
        if mostly([is_whole(cell) or cell in _MISSING for cell in rows.column(9)]):
            return "narrowPeak"
    return "bed"


def _bed(rows: Dialect) -> Layout:
    in_name = Field("4", 3, Scale.UNLABELLED, default=False)
    if rows.width >= 5:
        fields = (_SCORE, in_name) if _numeric(rows, 3, missing=False) else (_SCORE,)
        return Layout("bed", fields, name=3, strand=5 if rows.width > 5 else None)
    if rows.width == 4 and _numeric(rows, 3, missing=False):
        return Layout("bed", (replace(_SCORE, index=3),))
    return Layout("bed", (), name=3 if rows.width == 4 else None)


def _whole(rows: Dialect, *columns: int) -> bool:
    return all(mostly([is_whole(cell) for cell in rows.column(i)]) for i in columns)


def _numeric(rows: Dialect, *columns: int, missing: bool = True) -> bool:
    def fits(cell: str) -> bool:
        return as_number(cell) is not None or (missing and cell in _MISSING)

    return all(mostly([fits(cell) for cell in rows.column(i)]) for i in columns)


def _strands(rows: Dialect, column: int) -> bool:
    return mostly([cell in ("+", "-", ".", "*", "?", "NA") for cell in rows.column(column)])


def _measured(rows: Dialect, column: int) -> bool:
    """Whether a column holds numbers, and not only those that can stand for a strand."""
    return mostly([as_number(cell) not in (None, -1, 0, 1) for cell in rows.column(column)])


def _has_length_of_macs(rows: Dialect) -> bool:
    cells = ([as_number(cell) or 0 for cell in row[1:4]] for row in rows.rows)
    closed = mostly([length == end - start + 1 for start, end, length in cells])
    return closed and _measured(rows, 5)


def _blocks(rows: Dialect) -> bool:
    """Whether column 10 counts the sizes in column 11, as in BED12."""
    pairs = zip(rows.column(9), rows.column(10), strict=True)
    return mostly([as_number(count) == len(sizes.strip(",").split(",")) for count, sizes in pairs])


def _has_thick_part(rows: Dialect) -> bool:
    """Whether columns 7 and 8 are BED's coordinates, which look like the scores of broadPeak."""

    def inside(row: list[str]) -> bool:
        start, end, first, last = (as_number(row[i]) or 0 for i in (1, 2, 6, 7))
        whole = is_whole(row[6]) and is_whole(row[7])
        return whole and (start - 1 <= first <= last <= end + 1 or first == last == 0)

    if rows.width < 8 or not mostly([inside(row) for row in rows.rows]):
        return False
    # Zeros throughout may also be scores that a caller did not compute.
    return any(as_number(cell) for cell in rows.column(7)) or rows.width != 10


def _holds_p_values(rows: Dialect) -> bool:
    values = [as_number(cell) or 0 for cell in rows.column(4)]
    return all(0 <= value <= 1 for value in values) and mostly([0 < v <= 0.05 for v in values])
