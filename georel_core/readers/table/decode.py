"""Bytes to text, or a word on how to export a file that is not text."""

import codecs
import re

from georel_core.readers.source import Source

_MARKS = (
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
_DATABASES = (".dpw", ".mdb", ".accdb", ".db", ".sqlite", ".sdf", ".gdb", ".fdb")


def decode(data: bytes, source: Source) -> str:
    """A byte-order mark, then strict UTF-8, then GB18030 if it gives Chinese, else Windows-1252."""
    _refuse_known_binary(data, source)
    encoding = source.options.pick("encoding", _evident(data))
    if encoding is None:
        encoding = "gb18030" if _is_chinese(data) else "windows-1252"
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if b"\0" in data[:4096] and not encoding.lower().startswith(("utf-16", "utf-32")):
            raise source.error(f"this is not a text file or an Excel workbook. {_EXPORT}") from None
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise source.error(f"the text is not valid {encoding}. Name its encoding (--encoding).", row) from None
    text = re.sub(r"\x1b\[[\d;]*m", "", text.rstrip("\0\x1a")).replace("\xa0", " ")  # terminal colours, hard spaces
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:4096])) > 0.02 * min(len(text), 4096):
        raise source.error(f"this is not a text file or an Excel workbook. {_EXPORT}")
    source.found("Encoding", encoding.removesuffix("-sig").upper())
    return text.replace("\ufeff", "")


def _refuse_known_binary(data: bytes, source: Source) -> None:
    if data.startswith(b"%PDF"):
        raise source.error(f"a PDF holds a picture of the readings, not a table. {_EXPORT}")
    signed = data.startswith(b"SQLite format 3") or data[4:16] in (b"Standard Jet", b"Standard ACE")
    if signed or (source.file.lower().endswith(_DATABASES) and b"\0" in data[:4096]):
        raise source.error(f"this is a maker's database, which only its own program can read. {_EXPORT}")


def _evident(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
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
    han = re.findall(r"[\u4e00-\u9fff]", text)[:2000]
    common = sum(b"\xb0\xa1" <= c.encode("gb2312", "ignore") <= b"\xd7\xf9" for c in han)
    return bool(re.search(r"[\u4e00-\u9fff]{2}", text)) and common >= len(han) / 2
