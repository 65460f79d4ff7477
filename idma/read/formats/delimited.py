"""Text files of separated cells.

Arrow reads each chunk of lines that is regular. Any other chunk goes through Python's csv module,
which is slower but skips remarks and can say where a problem is.
"""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from idma.data.threads import ahead, in_order
from idma.errors import InputError
from idma.read.cells import NUMBER, missing_spellings, plain_numbers, without_codes
from idma.read.formats.sheet import HEAD_ROWS, TABLE_SECTIONS, Block, Reading, Row, Sheet
from idma.read.formats.streams import chunks, stored_share

CHUNK_BYTES = 2**24
WIDE_COLUMNS = 5_000  # Beyond this, Arrow's cost for each column outweighs that of the cells.
_HEAD_BYTES = 2**21
_GEO_BEGIN, _GEO_END = b"!series_matrix_table_begin", b"!series_matrix_table_end"
_SEPARATORS = {"comma": ",", "tab": "\t", "semicolon": ";", "bar": "|", "space": " "}
_MOST_PREAMBLE = 40  # The header is looked for among the first 50 rows.
_BAD_BYTE = re.compile("[\udc80-\udcff]")
_EARLY_MODKIT = re.compile(r"(\S+\t){9,10}[\d.]+( [\d.]+){7,8}$")  # tabs, and then spaces
_BLANKS = " \t\n\u00a0\ufeff\u200b"


class Delimited(Sheet):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(path, reading)
        self.geo_lines: list[str] = []  # the !Sample_ lines of a GEO series matrix
        self._first_line, self._expects_end = 1, False
        self._head_lines = self._read_head(self.header_row or _table_start(path))
        self._is_mixed = any(map(_EARLY_MODKIT.match, self._head_lines[:1]))
        if self._is_mixed:
            self._head_lines = [line.replace(" ", "\t") for line in self._head_lines]
        named = reading.about(path).get("separator", "")
        self.separator = _SEPARATORS.get(named) or _separator(self._head_lines)
        if self.geo_lines:  # Its table may be empty, but its labels are followed by the separator.
            self.separator = re.sub(r'^[ "]*!\w+"? *', "", self.geo_lines[0])[0].replace('"', " ")

    @cached_property
    def head(self) -> list[Row]:
        return list(self._parse(self._head_lines, self._first_line, whole=False))

    def rows(self) -> Iterator[Row]:
        for line, chunk in self._chunks(0):
            yield from self._parse(io.StringIO(self._decode(chunk)), line)

    def geo_rows(self) -> list[list[str]]:
        return [row.cells for line in self.geo_lines for row in self._parse([line], 1)]

    def count_rows(self) -> int:
        length = np.mean([len(line) for line in self._head_lines[len(self._head_lines) // 2 :]])
        return int(self.path.stat().st_size / stored_share(self.path) / length)

    def blocks(self, header: Row, text: Sequence[int], numbers: Sequence[int]) -> Iterator[Block]:
        quick = self._by_line if len(header.cells) > WIDE_COLUMNS else self._by_column
        columns = np.asarray(numbers, int)
        some = [r.cells[c] for r in self.body(header) for c in columns[:200] if c < len(r.cells)]
        mark = self.decimal_mark(pd.Series(some, dtype="str"))
        complete = not self._expects_end
        for line, chunk in ahead(self._chunks(header.line)):
            block = None if _has_remarks(chunk) else quick(chunk, header, text, columns, mark)
            if block is not None:
                block.text.index, ended = block.text.index + line, False
            else:
                rows = self._parse(io.StringIO(self._decode(chunk)), line)
                block, ended = self.convert(rows, header, text, numbers)
                complete = complete or _GEO_END in chunk.lower()
            yield block
            if ended:
                return
        if not complete:
            raise InputError(
                f"{self.path} is cut short: {_GEO_END.decode()} is lacking. Download it again."
            )

    def _read_head(self, first: int) -> list[str]:
        lines: list[str] = []
        size = long_lines = 0
        every = itertools.chain.from_iterable(map(io.BytesIO, chunks(self.path, _HEAD_BYTES)))
        self._first_line = first
        for number, line in itertools.islice(enumerate(every, 1), first - 1, None):
            start = line[:40].lstrip(b'" ').lower()
            if start.startswith((b"!series_", b"!sample_")) and not start.startswith(_GEO_END):
                if start.startswith(b"!sample_"):
                    self.geo_lines.append(self._decode(line))
                self._expects_end |= start.startswith(_GEO_BEGIN)
                lines, self._first_line = [], number + 1
                continue
            lines.append(self._decode(line))
            size, long_lines = size + len(line), long_lines + (len(line) > 1000)
            if len(lines) >= HEAD_ROWS or (size > _HEAD_BYTES and long_lines > 3):
                break
        return lines

    def _chunks(self, skipped: int) -> Iterator[tuple[int, bytes]]:
        """Chunks after the first lines, each with the number of its first line."""
        line, held = 1, b""
        for chunk in chunks(self.path, CHUNK_BYTES):
            start = 0
            while line <= skipped and start < len(chunk):
                start, line = chunk.index(b"\n", start) + 1, line + 1
            chunk = held + (chunk[start:].replace(b" ", b"\t") if self._is_mixed else chunk[start:])
            # An odd number of quotes may mean that the chunk ends inside a cell.
            if not held and b'"' in chunk and _count(chunk, b'"') % 2:
                held = chunk
            elif chunk:
                yield line, chunk
                line, held = line + _count(chunk, b"\n"), b""
        if held:
            yield line, held

    def _decode(self, data: bytes) -> str:
        try:
            return data.decode()
        except UnicodeDecodeError:
            encoding = self.reading.encoding
            self.reading.notes.warn(
                f"{self.path.name} is not UTF-8 and was read as {encoding}. If names look wrong, "
                "set `reading.encoding`."
            )
        text = data.decode(errors="surrogateescape")
        bad = len(_BAD_BYTE.findall(text))
        if len(text) - len(text.encode("ascii", "ignore")) <= 2 * bad:
            return data.decode(encoding, "backslashreplace")
        # It is mostly UTF-8, with a few bytes pasted in from elsewhere.
        return _BAD_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(encoding, "backslashreplace"), text
        )

    def _parse(self, lines: Iterable[str], first: int, whole: bool = True) -> Iterator[Row]:
        if self.separator == " ":
            lines = (line.strip(" \n") + "\n" for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = first
        try:
            for cells in reader:
                end = first + reader.line_num - 1
                if end > line and whole and any(self._swallowed(cell) for cell in cells):
                    raise csv.Error
                cells = [cell.strip(_BLANKS) for cell in cells]
                if any(cells):
                    yield Row(end, cells)
                line = end + 1
        except csv.Error:
            raise InputError(
                f"{self.place(line)} has a quote that is never closed, or a cell of great length. "
                "Correct that line."
            ) from None

    def _swallowed(self, cell: str) -> bool:
        """Whether a quoted cell of several lines holds what looks like a whole row."""
        if "\n" not in cell or self.separator == " ":
            return False
        # Free text has commas too, but does not make each of its lines as wide as a row.
        inner = cell.split("\n")
        counts = [line.count(self.separator) for line in inner[1:-1]]
        joined = inner[0].count(self.separator) + inner[-1].count(self.separator)
        is_closed_later = joined == self._usual_separators and not counts
        return is_closed_later or counts.count(self._usual_separators) > len(counts) / 2

    @cached_property
    def _usual_separators(self) -> int:
        counts = [line.count(self.separator) for line in _without_quotes(self._head_lines)]
        return Counter(filter(None, counts) if any(counts) else [1]).most_common(1)[0][0]

    def _by_column(
        self, chunk: bytes, header: Row, text: Sequence[int], numbers: np.ndarray, mark: str
    ) -> Block | None:
        types = {str(column): pa.float64() for column in numbers}
        types |= {str(column): pa.string() for column in text}
        names = [str(column) for column in range(len(header.cells))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(chunk),
                arrow_csv.ReadOptions(column_names=names, block_size=CHUNK_BYTES // 4),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=missing_spellings(self.reading.missing),
                    decimal_point=mark,
                ),
            )
        except pa.ArrowInvalid:
            return None
        words = {column: table[str(column)].to_pandas() for column in text}
        frame = pd.DataFrame({column: cells.str.strip(_BLANKS) for column, cells in words.items()})
        if not _is_regular(frame, header):
            return None
        values = np.empty((len(frame), 0))
        if len(numbers):
            batches = table.select(range(len(numbers))).to_batches()
            values = np.concatenate([batch.to_tensor(null_to_nan=True) for batch in batches])
        return Block(frame, without_codes(values, self.reading.missing))

    def _by_line(
        self, chunk: bytes, header: Row, text: Sequence[int], numbers: np.ndarray, mark: str
    ) -> Block | None:
        """Reads each long line as one column, and no further than the columns asked for."""
        separator, width = self.separator.encode(), len(header.cells)
        needed = max([*text, numbers.max(initial=0)]) + 1

        def parse(row: bytes) -> tuple[list[str], np.ndarray] | None:
            if cut := needed < width // 2:
                row = separator.join(row.split(separator, 2 * needed)[:-1]) + b"\n"
            cells = _one_column(row.replace(separator, b"\n"))
            if cells is None or not (len(cells) >= needed if cut else len(cells) == width):
                return None
            values = plain_numbers(cells.take(numbers), mark, self.reading.missing)
            words = [cells[column].as_py().strip(_BLANKS) for column in text]
            return None if values is None else (words, values)

        rows = list(in_order(parse, io.BytesIO(chunk)))
        if None in rows:
            return None
        words, values = zip(*rows, strict=True)
        frame = pd.DataFrame(words, np.arange(len(words)), text, dtype="str")
        return Block(frame, np.array(values)) if _is_regular(frame, header) else None


def _table_start(path: Path) -> int:
    """The line from which to look for the table: the first, unless long sections precede it."""
    names = "|".join(map(re.escape, TABLE_SECTIONS))
    marker, line = re.compile(f'(?im)^"?({names})'.encode()), 1
    for chunk in chunks(path, _HEAD_BYTES):
        if line == 1 and not re.search(rb'(?m)^"?\[[A-Za-z ]+\]', chunk[:1000]):
            break
        if found := marker.search(chunk):
            line += chunk.count(b"\n", 0, found.start())
            return line if line > _MOST_PREAMBLE else 1
        line += _count(chunk, b"\n")
    return 1


def _one_column(data: bytes) -> pa.Array | None:
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=["cell"], block_size=len(data) + 1),
            arrow_csv.ParseOptions(
                delimiter="\x1f", newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types={"cell": pa.string()}),
        )
    except pa.ArrowInvalid:
        return None
    return table["cell"].combine_chunks()


def _is_regular(text: pd.DataFrame, header: Row) -> bool:
    """False if a row is empty, a repeated header, or has a quote or line end inside a cell."""
    first = text.iloc[:, 0]
    if first.isin(["", header.cells[text.columns[0]]]).any():
        return False
    return not any(
        cells.str.startswith('"').any() or cells.str.contains("\n", regex=False).any()
        for _, cells in text.items()
    )


def _has_remarks(chunk: bytes) -> bool:
    return any(
        sign in chunk and (chunk.startswith((sign, b'"' + sign)) or _starts_line(chunk, sign))
        for sign in (b"#", b"!", b"[")
    )


def _starts_line(chunk: bytes, sign: bytes) -> bool:
    return b"\n" + sign in chunk or b'\n"' + sign in chunk


def _count(chunk: bytes, byte: bytes) -> int:
    """As bytes.count, several times as fast."""
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(byte)))


def _without_quotes(lines: list[str]) -> list[str]:
    """One line for each row, with a letter for each quoted cell, which may span lines."""
    text = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])', "q", "".join(lines))
    return [line.strip(" ") for line in text.removesuffix("\n").split("\n")]


def _separator(lines: list[str]) -> str:
    """The separator that cuts the lines most evenly into cells that hold no other separator."""
    lines = _without_quotes(lines)
    lines = [line for line in lines if line.strip(",;\t| ") and not line.startswith(("# ", "!"))]
    starts = [n for n, line in enumerate(lines) if line.lower().startswith(TABLE_SECTIONS)]
    lines = lines[starts[0] + 1 :] if starts else lines[len(lines) // 3 :]
    lines = list(itertools.takewhile(lambda line: not line.startswith("["), lines))
    scores = {separator: _score(lines, separator) for separator in "\t,;|"}
    best = max(scores, key=lambda separator: scores[separator])
    # Spaces also part the words of a cell, so they have to be clearly better.
    spaces = _score([re.sub(" +", " ", line[:2000]) for line in lines], " ")
    return " " if spaces > scores[best] and (spaces > 0.95 or not scores[best]) else best


def _score(lines: list[str], separator: str) -> float:
    counts = [line.count(separator) for line in lines]
    if sum(count > 0 for count in counts) <= len(lines) / 2:
        return 0
    is_cut = separator == " " and max(map(len, lines)) > 1000
    evenness = 1 if is_cut else Counter(counts).most_common(1)[0][1] / len(lines)
    cells = [cell.strip() for line in lines[:50] for cell in line[:2000].split(separator)]
    return (1 + evenness) / 2 * (0.01 + 0.99 * float(np.mean([_purity(cell) for cell in cells])))


def _purity(cell: str) -> float:
    if re.search(r"[\t;,|]", cell):
        return float(bool(NUMBER.fullmatch(cell)) and not re.search(r" |\..*,.*\.|,.*,", cell))
    return 0.5 if " " in cell else 1
