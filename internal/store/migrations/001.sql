-- Times are milliseconds since 1970.

-- Calls, alerts, registrations, positions, functional numbers and sessions, as JSON.
CREATE TABLE state (
    key     TEXT PRIMARY KEY,
    value   BLOB NOT NULL,
    stamp   INTEGER NOT NULL, -- nanoseconds
    expires INTEGER NOT NULL
) STRICT;

CREATE TABLE recordings (
    id       TEXT PRIMARY KEY,
    kind     TEXT NOT NULL,
    number   TEXT NOT NULL,
    alert    TEXT NOT NULL,
    started  INTEGER NOT NULL,
    ended    INTEGER NOT NULL,
    state    TEXT NOT NULL,
    files    TEXT NOT NULL -- JSON: name, size and checksum of each
) STRICT;
CREATE INDEX recordings_by_start ON recordings (started, id);
CREATE INDEX recordings_by_end ON recordings (ended);

CREATE TABLE recording_parties (
    recording TEXT NOT NULL REFERENCES recordings ON DELETE CASCADE,
    name      TEXT NOT NULL,
    number    TEXT NOT NULL,
    train     TEXT NOT NULL,
    guest     INTEGER NOT NULL,
    UNIQUE (recording, name, number, guest)
) STRICT;
CREATE INDEX parties_by_name ON recording_parties (name);
CREATE INDEX parties_by_number ON recording_parties (number);
CREATE INDEX parties_by_train ON recording_parties (train);

CREATE TABLE accesses (
    id        INTEGER PRIMARY KEY AUTOINCREMENT,
    time      INTEGER NOT NULL,
    who       TEXT NOT NULL,
    source    TEXT NOT NULL,
    action    TEXT NOT NULL,
    recording TEXT NOT NULL,
    detail    TEXT NOT NULL,
    allowed   INTEGER NOT NULL
) STRICT;
CREATE INDEX accesses_by_time ON accesses (time);
CREATE INDEX accesses_by_recording ON accesses (recording);
