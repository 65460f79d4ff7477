"""A user's file as chunks of whole lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import hashlib
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from idma.data.limits import check_limit
from idma.errors import InputError

_IDAT = (
    "holds raw IDAT data. Normalise it first, with sesame (betas <- openSesame(folder)) or minfi "
    "(betas <- getBeta(preprocessNoob(read.metharray.exp(folder)))), save it with "
    'saveRDS(betas, "betas.rds"), and give that file.'
)
_REFUSED = {
    rb"IDAT[\x01\x03]": _IDAT,
    rb"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    rb"\x80[\x02-\x05]": "is a Python pickle, which is never opened, as it can run any code. "
    "Save the table with to_parquet() or to_csv().",
    rb"\x89HDF": "is an HDF5 file. Export the table as CSV or Parquet.",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd. Unpack it, or compress it with gzip.",
    rb"\*\*COMPRESSED\*\*": "is a SAS CPORT file. Export the table from SAS as .sas7bdat or CSV.",
}
_KINDS = {
    rb"PAR1": "Parquet",
    rb"ARROW1\0\0|FEA1": "Feather",
    rb"PK\x03\x04": "Excel",
    rb"RD[XAB][23]\r?\n|X\n\0\0\0|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n": "R",
    rb"\$FL[23]": "SPSS",
    rb".{40}ASCII SPSS PORT FILE": "SPSS portable",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "Stata",
    rb"\0{12}\xc2\xea\x81\x60": "SAS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
}
# As measured. pyreadstat holds the file, a Python float for each number, and then the table.
_HELD_PER_BYTE = {"R": 1.2, "SPSS": 6, "Stata": 6, "SAS": 6}
_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def file_kind(path: Path) -> str:
    """The format's name, or `text`, by content."""
    if path.is_dir():
        if any(".idat" in file.name.lower() for file in path.iterdir()):
            raise InputError(f"{path} {_IDAT}")
        raise InputError(f"{path} is a folder. Name the file in it.")
    with opened(path) as (file, _):
        start = file.read(64)
    for mark, advice in _REFUSED.items():
        if re.match(mark, start):
            raise InputError(f"{path} {advice}")
    return next((kind for mark, kind in _KINDS.items() if re.match(mark, start, re.DOTALL)), "text")


def chunks(path: Path, size: int) -> Iterator[bytes]:
    """About `size` bytes at a time, each chunk ending in a line feed, the only line end left.

    UTF-16 and UTF-32 arrive as UTF-8. Any other encoding passes as it is, since digits and
    separators are the same in all of them.
    """
    rest = bytearray()
    for piece in _pieces(path, size):
        # A final carriage return may be the first half of a line end.
        cut = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if cut:
            yield _tidy(b"".join([rest, memoryview(piece)[:cut]]))
            rest.clear()
        rest += piece[cut:]
        check_limit("bytes in a line", len(rest), path, "Check that it is a table in plain text.")
    if last := bytes(rest).rstrip(b"\x1a"):
        yield _tidy(last + b"\n")


def stored_share(path: Path, sample: int = 2**23) -> float:
    """Bytes on disk for each byte of content, judged from the start of the file."""
    with opened(path) as (file, raw):
        length = len(file.read(sample))
        return raw.tell() / max(length, 1)


def sizes(path: Path) -> tuple[float, float]:
    """About how many bytes the file has once unpacked, and how many its reader holds in memory."""
    try:
        kind = file_kind(path)
        unpacked = path.stat().st_size / (stored_share(path, 2**21) or 1)
    except InputError:  # Yet to be made, or soon to be refused.
        return 0, 0
    return unpacked, unpacked * _HELD_PER_BYTE.get(kind.split()[0], 0)


def checksum(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _tidy(data: bytes) -> bytes:
    data = data.replace(b"\0", b"") if b"\0" in data else data  # Fixed-width exports pad with it.
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _pieces(path: Path, size: int) -> Iterator[bytes]:
    with opened(path) as (file, _):
        piece = file.read(size)
        encoding = _wide_encoding(piece[:1024])
        if not encoding and len(_CONTROL.findall(piece[:1024])) > 10:
            raise InputError(
                f"{path} is not a table. Give delimited text, or a file of Excel, R, SPSS, Stata, "
                "SAS, Parquet or Feather."
            )
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        piece = piece.removeprefix(codecs.BOM_UTF8)
        while piece:
            yield decoder.decode(piece).encode() if decoder else piece
            piece = file.read(size)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a byte-order mark, every second byte of mostly Latin text is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


@contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The file's content, unpacked, and the file on disk."""
    try:
        with ExitStack() as stack:
            file = raw = stack.enter_context(path.open("rb"))
            start = raw.peek(16)
            for mark, unpack in _COMPRESSED.items():
                if re.match(mark, start):
                    file = stack.enter_context(unpack(raw))
            if start.startswith(b"PK\x03\x04"):
                file = _member(path, stack.enter_context(zipfile.ZipFile(raw))) or raw
                if file is raw:
                    raw.seek(0)
            yield stack.enter_context(file) if file is not raw else raw, raw
    except (*_DAMAGE, UnicodeDecodeError):
        raise InputError(f"{path} is cut short or damaged. Copy or download it again.") from None
    except FileNotFoundError:
        raise InputError(
            f"{path} does not exist. A relative path starts at the working directory."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


def _member(path: Path, archive: zipfile.ZipFile) -> Any:
    """The one file in a zip archive, or None for a workbook."""
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    names = [name for name in names if not name.endswith("/")]
    if "xl/workbook.xml" in names:
        return None
    if len(names) != 1 or archive.getinfo(names[0]).flag_bits & 1:
        raise InputError(f"{path} is an archive. Unpack it and name the table in it.")
    return archive.open(names[0])
