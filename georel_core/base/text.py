"""Users' text stays text. Every page, chart and spreadsheet escapes it here."""

import html
import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from georel_core.base.units import fold


def letters_of(text: str) -> str:
    """Only its letters and digits, folded: what the patterns for headings, kinds and channels are matched against."""
    return re.sub(r"[\W_]", "", fold(text))


def for_markdown(text: str) -> str:
    """Escape for Streamlit's Markdown, which would otherwise fetch images and draw icons."""
    # Icons, emoji and links are found after escapes are undone; a word joiner keeps them apart.
    apart = re.sub(r":(?=[A-Za-z/+])", ":\u2060", " ".join(text.split()))
    # A screen reader says a label's backslashes, so the harmless ( ) , ; % ' ? / have none, unless "1)" starts a list.
    escaped = re.sub(r'([!"#$&*+\-.:<=>@\[-`{-~])', r"\\\1", apart)
    return re.sub(r"^(\d+)\)", r"\1\\)", escaped)


def for_chart(text: str) -> str:
    """Escape for Plotly, which renders HTML tags and fills ``%{...}`` templates."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def for_spreadsheet(text: str) -> str:
    """Keep a CSV cell from being run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def printable(text: str) -> str:
    """A name from a file must not steer the terminal, or forge a line of a log."""
    return "".join(c if c.isprintable() else " " for c in text)


def for_file_name(text: str) -> str:
    """Keep only the characters that every file system allows."""
    return re.sub(r"[^\w.-]+", "_", text).strip("._") or "georel"


@lru_cache(maxsize=65_536)
def name_key(name: str) -> str:
    """What stays the same when a name is spelt BH-01, bh 1 or BH1, but differs for BH1-1 and BH11."""
    joined = re.sub(r"(?<=[^\W\d_])[\W_]+(?=[^\W\d_])", "", fold(name))
    parts = re.findall(r"\d+|[^\W\d_]+|['+]", joined)
    return " ".join(part.lstrip("0") or "0" for part in parts) or name


def natural_order(key: str) -> list[str]:
    """Sorts names' keys so that IN-2 comes before IN-10."""
    return [part.zfill(12) if part.isdigit() else part for part in key.split()]


def without_flags(message: str) -> str:
    """A reader's message names the flag that answers it, which means nothing on a page."""
    return re.sub(r" \(--[a-z-]+( [a-z]+)?\)", "", message)


def when(time: datetime | None) -> str:
    """A time that reads the same in every country."""
    if time is None:
        return "undated"
    day = f"{time.day} {time:%b %Y}"
    return f"{day} {time:%H:%M}" if time.hour or time.minute else day


def count(number: int, noun: str) -> str:
    """As in "1 survey" and "1,200 surveys"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(items: list[str], most: int = 6) -> str:
    """The first few of a list, and how many more there are."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def amount(value: float) -> str:
    """A reading to a sensible number of places: two, more if it is small, and none if it is in thousands."""
    size = abs(value)
    if size >= 1000:
        decimals = 0
    elif size >= 0.095 or size < 1e-9:
        decimals = 2
    elif size >= 0.0095:
        decimals = 3
    else:
        decimals = 5
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def significant(value: float, digits: int = 3) -> str:
    """To so many significant figures, and never with an exponent: 2,000 and not 2e+03."""
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def in_full(value: float) -> str:
    """Every digit that was typed or logged, without an exponent or the round-off of arithmetic."""
    return f"{Decimal(f'{value + 0.0:.12g}'):f}"


def time_left(seconds: float | None) -> str:
    """As in "about 3 min left"; empty if it is not known."""
    if seconds is None:
        return ""
    if seconds < 90:
        return f"about {seconds:.0f} s left"
    if seconds < 5400:
        return f"about {seconds / 60:.0f} min left"
    return f"about {seconds / 3600:.1f} h left"


def sentence(text: str) -> str:
    """With a full stop, unless it is empty or has its own ending, so that what follows does not run on from it."""
    text = text.strip()
    return f"{text}." if text and text[-1] not in ".!?…。" else text


def is_wide(character: str) -> bool:
    """Whether it prints about twice as wide as a Latin letter, as Chinese does."""
    return ord(character) >= 0x2E80


def shortened(text: str, most: int) -> str:
    """To this many characters, with its middle left out, since names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"
