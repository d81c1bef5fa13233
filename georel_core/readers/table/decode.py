"""Bytes to text, or a word on how to export a file that is not text."""

import codecs
import re

from georel_core.readers.source import Source

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPORT = (
    "Open it in the program that wrote it (DigiPro, DMM, Inclinalysis, SiteMaster, In-Site or KLION, say), "
    "export the surveys as CSV, text or Excel, and upload that."
)
_NOT_TEXT = f"this is not a text file or an Excel workbook. {_EXPORT}"
_DATABASES = (".dpw", ".mdb", ".accdb", ".db", ".sqlite", ".sdf", ".gdb", ".fdb")
_HEAD = 4096  # bytes or characters that are searched for signs of a binary file
# ESC [ 0 m and the like, which a capture of a logger's terminal holds.
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a]")
_CHINESE_CHARACTER = re.compile(r"[\u4e00-\u9fff]")
_CHINESE_WORD = re.compile(r"[\u4e00-\u9fff]{2}")


def decode(data: bytes, source: Source) -> str:
    """The text of a file, without its byte-order mark, hard spaces, terminal colours or padding at the end.

    The encoding is that of a byte-order mark, else UTF-16 or UTF-8 if the bytes show it, else the user's answer,
    else GB18030 if that gives Chinese, else Windows-1252.
    """
    _refuse_known_binary(data, source)
    encoding = source.pick("encoding", _evident_encoding(data))
    if encoding is None:
        encoding = "gb18030" if _is_chinese(data) else "windows-1252"
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if b"\0" in data[:_HEAD] and not encoding.lower().startswith(("utf-16", "utf-32")):
            raise source.error(_NOT_TEXT) from None
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise source.error(f"the text is not valid {encoding}. Name its encoding (--encoding).", row) from None
    text = text.rstrip("\0\x1a")
    text = _TERMINAL_COLOUR.sub("", text)
    text = text.replace("\xa0", " ")
    head = text[:_HEAD]
    if len(_CONTROL_CHARACTER.findall(head)) > 0.02 * len(head):
        raise source.error(_NOT_TEXT)
    source.found("Encoding", encoding.removesuffix("-sig").upper())
    return text.replace("\ufeff", "")


def _refuse_known_binary(data: bytes, source: Source) -> None:
    if data.startswith(b"%PDF"):
        raise source.error(f"a PDF holds a picture of the readings, not a table. {_EXPORT}")
    has_signature = data.startswith(b"SQLite format 3") or data[4:16] in (b"Standard Jet", b"Standard ACE")
    is_named_as_one = source.file.lower().endswith(_DATABASES) and b"\0" in data[:_HEAD]
    if has_signature or is_named_as_one:
        raise source.error(f"this is a maker's database, which only its own program can read. {_EXPORT}")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every second byte of Latin text is zero.
    head = data[:2000]
    zeros_at_even = head[::2].count(0)
    zeros_at_odd = head[1::2].count(0)
    if zeros_at_even > len(head) / 4 and zeros_at_odd < len(head) / 40:
        return "utf-16-be"
    if zeros_at_odd > len(head) / 4 and zeros_at_even < len(head) / 40:
        return "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _is_chinese(data: bytes) -> bool:
    """Accented Latin letters also decode as GB18030, but as rare characters that stand alone."""
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        return False
    characters = _CHINESE_CHARACTER.findall(text)[:2000]
    common = [character for character in characters if _is_common_chinese(character)]
    return bool(_CHINESE_WORD.search(text)) and len(common) >= len(characters) / 2


def _is_common_chinese(character: str) -> bool:
    """Whether it is in the first level of GB2312, which holds the characters in everyday use."""
    return b"\xb0\xa1" <= character.encode("gb2312", "ignore") <= b"\xd7\xf9"
