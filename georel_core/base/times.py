"""Times are kept as the site's clock showed them, without a zone. One that has a zone becomes UTC."""

from datetime import datetime


def without_zone(time: datetime) -> datetime:
    return (time - offset if (offset := time.utcoffset()) else time).replace(tzinfo=None)
