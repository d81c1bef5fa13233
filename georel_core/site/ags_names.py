"""The name under which each AGS key's readings are stored, so that every week's file finds the same instrument."""

import json
from dataclasses import replace

from georel_core.base.text import name_key
from georel_core.readers.ags.naming import KeyNames
from georel_core.readers.content import FileContent
from georel_core.site.database import Db
from georel_core.site.places import stream_of


def with_settled_names(db: Db, content: FileContent) -> FileContent:
    """The same, with each series under the name that its key has had before. New names are remembered."""
    if not content.ags_keys:
        return content
    row = db.execute("SELECT body FROM documents WHERE kind = 'ags'").fetchone()
    remembered: dict[str, str] = json.loads(row["body"]) if row else {}
    with_rows = {key for (key,) in db.execute("SELECT key FROM instruments WHERE last_time IS NOT NULL")}
    names = {key: name for key, name in remembered.items() if name_key(name) in with_rows}

    def stored_code(name: str) -> str | None:
        if name_key(name) not in with_rows:
            return None
        code = stream_of(db, name_key(name))[0].label.partition(" ")[0]
        return code if code.isalpha() and code.isupper() else ""

    key_names = KeyNames(names, stored_code)
    all_series = []
    ags_keys = {}
    for series in content.series:
        key = content.ags_keys.get(series.name)
        if key is not None:
            series = key_names.named(series, key)
            ags_keys[series.name] = key
        all_series.append(series)
    if names != remembered:
        db.execute("INSERT OR REPLACE INTO documents VALUES ('ags', '', ?)", (json.dumps(names),))
    return replace(content, series=tuple(all_series), ags_keys=ags_keys)
