"""The page on which each analysis is shown."""

_ELSEWHERE = {"curve": "curves", "plan": "curves", "compare": "comparison", "soi": "tunnel"}


def address_of(analysis: str) -> str:
    """Its own name, unless its page has another or is shared."""
    return _ELSEWHERE.get(analysis, analysis)
