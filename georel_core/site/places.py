"""Where a site's readings go."""

from georel_core.base.text import name_key
from georel_core.site.database import Db, zone_of
from georel_core.site.instruments import Names, Stream
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import documents


class Places:
    """Where a site's readings go: the register, and the streams that supply each input of each instrument."""

    def __init__(self, db: Db) -> None:
        self.read(db)

    def read(self, db: Db) -> None:
        """Read them afresh."""
        self._stamp = self._stamp_of(db)
        self.settings = documents(db, InstrumentSettings)
        self.names = Names(self.settings)
        self.zone = zone_of(db)
        self._streams: dict[tuple[str, str], list[str]] = {}
        for key, name, label, unit in db.execute("SELECT key, name, label, unit FROM instruments"):
            self._streams.setdefault(self.names.place(name, label, unit), []).append(key)

    @staticmethod
    def _stamp_of(db: Db) -> tuple[int, int]:
        return tuple(
            db.execute("SELECT (SELECT max(id) FROM changes), (SELECT max(rowid) FROM instruments)").fetchone()
        )

    def renew(self, db: Db) -> None:
        """Read them afresh if anyone else has changed them."""
        if self._stamp_of(db) != self._stamp:
            self.read(db)

    def mark_current(self, db: Db) -> None:
        """Say that all changes so far have been made through this object."""
        self._stamp = self._stamp_of(db)

    def keys_of(self, casing: str) -> list[str]:
        """Those of the streams that may hold a casing's surveys."""
        return self._streams.get(self.names.place(casing, "", "mm"), [])

    def siblings(self, db: Db, name: str, label: str, unit: str, own: Stream | None = None) -> list[Stream]:
        """The stored streams that supply the same input as a series or a casing of this name, its ``own`` too."""
        place = self.names.place(name, label, unit)
        keys = self._streams.setdefault(place, [])
        if name_key(name) not in keys:
            keys.append(name_key(name))
        return [stream for key in keys for stream in ([own] if own and key == own.key else stream_of(db, key))]


def stream_of(db: Db, key: str) -> list[Stream]:
    """The one with this key, if there is one."""
    return [
        Stream(*row) for row in db.execute(f"SELECT {', '.join(Stream._fields)} FROM instruments WHERE key = ?", (key,))
    ]


def is_known(db: Db, places: Places, name: str) -> bool:
    """Whether an instrument that is registered or has readings goes by this name."""
    key = places.names.owner(name)
    is_read = any(stream.last_time is not None for stream in stream_of(db, key))
    return is_read or key != name_key(name) or places.settings.get(key, InstrumentSettings()).registered
