"""The site's format. Each entry migrates a database from the version before it; never edit one that is released."""

APPLICATION_ID = 0x47526C31  # marks the file as a GeoRel site

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        # Settings of every kind, as the JSON of a validated model. One table lets any change be undone alike.
        "CREATE TABLE documents (kind TEXT NOT NULL, key TEXT NOT NULL, body TEXT NOT NULL, PRIMARY KEY (kind, key))",
        "CREATE TABLE files (sha256 TEXT PRIMARY KEY, data BLOB NOT NULL)",
        """CREATE TABLE uploads (
            id INTEGER PRIMARY KEY, sha256 TEXT REFERENCES files, file TEXT NOT NULL, time TEXT NOT NULL,
            who TEXT NOT NULL, options TEXT NOT NULL, notes TEXT NOT NULL, readings INTEGER NOT NULL,
            problem TEXT, dismissed INTEGER NOT NULL DEFAULT 0)""",
        "CREATE INDEX uploads_by_hash ON uploads (sha256)",
        # revision is a fresh token after each change of readings; summary is a cache, valid for summary_key.
        """CREATE TABLE instruments (
            key TEXT PRIMARY KEY, name TEXT NOT NULL, kind TEXT NOT NULL, unit TEXT NOT NULL,
            revision TEXT NOT NULL, last_upload INTEGER REFERENCES uploads,
            judged_to INTEGER NOT NULL DEFAULT 0, summary_key TEXT, summary TEXT)""",
        """CREATE TABLE surveys (
            id INTEGER PRIMARY KEY, instrument TEXT NOT NULL REFERENCES instruments, time INTEGER NOT NULL,
            upload INTEGER NOT NULL REFERENCES uploads, review TEXT NOT NULL, about TEXT NOT NULL,
            arrays BLOB NOT NULL)""",
        "CREATE INDEX surveys_by_time ON surveys (instrument, time)",
        """CREATE TABLE readings (
            id INTEGER PRIMARY KEY, instrument TEXT NOT NULL REFERENCES instruments, time INTEGER NOT NULL,
            upload INTEGER NOT NULL REFERENCES uploads, review TEXT NOT NULL, value REAL)""",
        "CREATE INDEX readings_by_time ON readings (instrument, time)",
        """CREATE TABLE changes (
            id INTEGER PRIMARY KEY, time TEXT NOT NULL, who TEXT NOT NULL, why TEXT NOT NULL, what TEXT NOT NULL,
            instrument TEXT, kind TEXT NOT NULL, key TEXT NOT NULL, before TEXT, after TEXT,
            undone_by INTEGER REFERENCES changes)""",
        """CREATE TABLE alarms (
            id INTEGER PRIMARY KEY, instrument TEXT NOT NULL REFERENCES instruments, level INTEGER NOT NULL,
            level_name TEXT NOT NULL, cause TEXT NOT NULL, message TEXT NOT NULL, action TEXT NOT NULL,
            reading_time TEXT NOT NULL, raised TEXT NOT NULL,
            acknowledged TEXT, acknowledged_by TEXT, comment TEXT, closed TEXT, closed_by TEXT, closing_comment TEXT,
            covers_to TEXT, mail_claimed TEXT, mailed TEXT)""",
        """CREATE TABLE reports (
            number INTEGER PRIMARY KEY, at TEXT NOT NULL, issued TEXT NOT NULL, who TEXT NOT NULL,
            figures TEXT NOT NULL, last_alarm INTEGER NOT NULL,
            pdf BLOB NOT NULL, html BLOB NOT NULL, xlsx BLOB NOT NULL)""",
        *(
            f"CREATE TRIGGER no_{action.lower()}_of_reports BEFORE {action} ON reports "
            "BEGIN SELECT RAISE(ABORT, 'an issued report is frozen'); END"
            for action in ("UPDATE", "DELETE")
        ),
    ),
    (
        # Each kept analysis against the readings as they are, with its history.
        "CREATE TABLE standings (key TEXT PRIMARY KEY, body TEXT NOT NULL)",
        # A row of instruments is a stream: readings as they were received, under the name that their files give.
        # edition changes unless they are only added to at the end. progress is a cache, like summary.
        "ALTER TABLE instruments ADD COLUMN label TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE instruments ADD COLUMN edition TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE instruments ADD COLUMN last_time INTEGER",
        "ALTER TABLE instruments ADD COLUMN progress TEXT",
        """UPDATE instruments SET last_time = coalesce(
            (SELECT max(time) FROM readings WHERE instrument = key),
            (SELECT max(time) FROM surveys WHERE instrument = key))""",
        "ALTER TABLE readings ADD COLUMN unit TEXT",  # where it is not its stream's
        "CREATE INDEX readings_in_other_units ON readings (instrument, time) WHERE unit IS NOT NULL",
        # The highest number of a row that has been removed, so that none is used again.
        "CREATE TABLE removed_rows (name TEXT PRIMARY KEY, last_id INTEGER NOT NULL)",
        "ALTER TABLE changes ADD COLUMN batch TEXT",  # the changes of one batch are undone together
        # An alarm need not be an instrument's. alarms.Alarm describes the columns.
        "ALTER TABLE alarms RENAME TO format_1_alarms",
        """CREATE TABLE alarms (
            id INTEGER PRIMARY KEY, instrument TEXT NOT NULL, level INTEGER NOT NULL, level_name TEXT NOT NULL,
            cause TEXT NOT NULL, message TEXT NOT NULL, action TEXT NOT NULL, reading_time TEXT NOT NULL,
            raised TEXT NOT NULL, acknowledged TEXT, acknowledged_by TEXT, comment TEXT, closed TEXT, closed_by TEXT,
            closing_comment TEXT, covers_to TEXT, mailed TEXT, origin TEXT NOT NULL, sources TEXT NOT NULL,
            channel TEXT, recheck TEXT, measured REAL, threshold REAL, subject TEXT, lasting TEXT,
            withdrawn INTEGER NOT NULL DEFAULT 0)""",
        """INSERT INTO alarms SELECT id, instrument, level, level_name, cause, message, action, reading_time, raised,
            acknowledged, acknowledged_by, comment, closed, closed_by, closing_comment, covers_to, mailed,
            instrument, json_array(instrument), NULL, NULL, NULL, NULL, NULL, NULL, 0 FROM format_1_alarms""",
        "DROP TABLE format_1_alarms",
        # What has gone to whom, so many minutes after its alarm. A digest's alarm is minus its day's ordinal.
        """CREATE TABLE deliveries (
            alarm INTEGER NOT NULL, address TEXT NOT NULL, minutes REAL NOT NULL, time TEXT NOT NULL, refusal TEXT,
            PRIMARY KEY (alarm, address, minutes))""",
        # Rows that are rejected for being dated in the future, and the answer to that.
        """CREATE TABLE held (
            name TEXT NOT NULL, id INTEGER NOT NULL, review TEXT NOT NULL, answer TEXT, PRIMARY KEY (name, id))""",
        "CREATE TABLE watchers (folder TEXT PRIMARY KEY, body TEXT NOT NULL)",
        "CREATE TABLE watched (path TEXT PRIMARY KEY, body TEXT NOT NULL)",
        "CREATE INDEX alarms_by_instrument ON alarms (instrument)",
        # A file is head + (bytes copy_from to copy_to of its base) + data. With no base, it is data alone.
        "ALTER TABLE files ADD COLUMN base TEXT",
        "ALTER TABLE files ADD COLUMN head BLOB",
        *(f"ALTER TABLE files ADD COLUMN {name} INTEGER" for name in ("copy_from", "copy_to")),
        # The fields of uploads.Upload.
        *(f"ALTER TABLE uploads ADD COLUMN {name} TEXT" for name in ("family", "reading", "undone")),
        "ALTER TABLE uploads ADD COLUMN streams TEXT NOT NULL DEFAULT '[]'",
        *(f"ALTER TABLE uploads ADD COLUMN {name} INTEGER NOT NULL DEFAULT 0" for name in ("added", "is_question")),
        "UPDATE uploads SET is_question = 1 WHERE problem LIKE '%?%'",
        """UPDATE uploads SET streams = brought.streams, added = brought.added FROM (
            SELECT upload, json_group_array(DISTINCT instrument) AS streams, sum(counts) AS added FROM (
                SELECT upload, instrument, value IS NOT NULL AS counts FROM readings
                UNION ALL SELECT upload, instrument, 1 FROM surveys)
            GROUP BY upload) AS brought WHERE brought.upload = uploads.id""",
        "CREATE INDEX uploads_by_family ON uploads (family)",
        "CREATE INDEX failed_uploads ON uploads (id) WHERE problem IS NOT NULL",
    ),
)
FORMAT_VERSION = len(MIGRATIONS)
