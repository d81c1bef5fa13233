"""One name for each AGS key, in every file. A week's file may hold fewer types of reading, or more, than the last."""

from collections.abc import Callable, MutableMapping
from dataclasses import replace

from georel_core.base.records import Series
from georel_core.base.text import name_key
from georel_core.readers.source import AgsKey


def text_of(key: AgsKey) -> str:
    """What it is remembered under."""
    return f"{name_key(key.point)}|{key.distance_m:g}|{key.code}"


class KeyNames:
    """``names`` holds the name that each key has been given, and grows.

    ``stored_code`` gives the MOND_TYPE of the readings that are stored under a name, which is empty if that is not
    known, and None if there are none.
    """

    def __init__(
        self, names: MutableMapping[str, str], stored_code: Callable[[str], str | None] = lambda name: None
    ) -> None:
        self._names = names
        self._taken = {name_key(name) for name in names.values()}
        self._stored_code = stored_code

    def named(self, series: Series, key: AgsKey) -> Series:
        """The series under its key's name."""
        if text_of(key) not in self._names:
            name = self._first_name(series.name, key)
            self._names[text_of(key)] = name
            self._taken.add(name_key(name))
        return replace(series, name=self._names[text_of(key)])

    def _first_name(self, proposed: str, key: AgsKey) -> str:
        """A longer name under which it is stored already, or else the shortest that is no other key's."""
        longer = [f"{key.point} {key.code}", f"{key.point} {key.code} {key.distance_m:g} m"]
        free = [name for name in (proposed, *longer) if name_key(name) not in self._taken]
        free = [name for name in free if self._stored_code(name) in (None, "", key.code)]
        stored = [name for name in free if self._stored_code(name) is not None]
        if not stored and name_key(key.point) not in self._taken and self._stored_code(key.point) == key.code:
            return key.point if proposed in (key.point, longer[0]) else proposed
        return (stored or free or longer[1:])[0]
