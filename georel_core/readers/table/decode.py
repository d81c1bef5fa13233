"""Bytes to text, or a word on how to export a file that is not text."""

import re

from georel_core.readers.source import Source

# With no such list, chardet takes many a short file for one in a rare encoding.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "windows-1252", "gb18030")
_EXPORT = (
    "Open it in the program that wrote it (DigiPro, DMM, Inclinalysis, SiteMaster, In-Site or KLION, say), "
    "export the surveys as CSV, text or Excel, and upload that."
)
_DATABASES = (".dpw", ".mdb", ".accdb", ".db", ".sqlite", ".sdf", ".gdb", ".fdb")
# ESC [ 0 m and the like, which a capture of a logger's terminal holds.
_TERMINAL_COLOUR = re.compile(rb"\x1b\[[\d;]*m")


def decode(data: bytes, source: Source) -> str:
    """The text of a file, without its byte-order mark, hard spaces, terminal colours or padding at the end."""
    import chardet

    _refuse_known_binary(data, source)
    data = _without_padding(_TERMINAL_COLOUR.sub(b"", data))
    detected = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1)["encoding"]
    encoding = source.pick("encoding", detected)
    if encoding is None:
        raise source.error(f"this is not a text file or an Excel workbook. {_EXPORT}")
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise source.error(f"the text is not valid {encoding}. Name its encoding (--encoding).", row) from None
    source.found("Encoding", encoding.upper().removesuffix("-SIG"))
    return text.rstrip("\0\x1a").replace("\xa0", " ").replace("\ufeff", "")


def _without_padding(data: bytes) -> bytes:
    """Loggers fill a file's last block with zeros, and DOS ends one with Ctrl-Z. In UTF-16, zeros are text."""
    trimmed = data.rstrip(b"\0\x1a")
    return data if b"\0" in trimmed else trimmed


def _refuse_known_binary(data: bytes, source: Source) -> None:
    if data.startswith(b"%PDF"):
        raise source.error(f"a PDF holds a picture of the readings, not a table. {_EXPORT}")
    has_signature = data.startswith(b"SQLite format 3") or data[4:16] in (b"Standard Jet", b"Standard ACE")
    is_named_as_one = source.file.lower().endswith(_DATABASES) and b"\0" in data[:4096]
    if has_signature or is_named_as_one:
        raise source.error(f"this is a maker's database, which only its own program can read. {_EXPORT}")
