"""The remark in which our own export keeps what AGS4 cannot hold, such as a name that is not in ASCII."""

from urllib.parse import parse_qsl, urlencode

_START = "GeoRel: "


def written(**facts: str) -> str:
    """MONG_REM, in ASCII."""
    return _START + urlencode({key: value for key, value in facts.items() if value})


def facts_in(remark: str) -> dict[str, str]:
    """Empty for anyone else's remark."""
    if not remark.startswith(_START):
        return {}
    return dict(parse_qsl(remark.removeprefix(_START)))
