-- Version 1. Times are milliseconds since 1970, unless they are marked otherwise.
CREATE TABLE replay (key TEXT PRIMARY KEY, expires INTEGER NOT NULL) STRICT, WITHOUT ROWID;
CREATE INDEX replay_expires ON replay (expires);

-- `issued` and `received` are microseconds, by the IdP's clock and by the SP's.
CREATE TABLE logout (
    key      TEXT PRIMARY KEY,
    issued   INTEGER NOT NULL,
    received INTEGER NOT NULL,
    expires  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX logout_expires ON logout (expires);

CREATE TABLE session (
    key      TEXT NOT NULL UNIQUE,
    owner    TEXT,
    expires  INTEGER NOT NULL,
    deadline INTEGER NOT NULL,
    data     BLOB NOT NULL
) STRICT;
CREATE INDEX session_expires ON session (expires);
CREATE INDEX session_owner ON session (owner) WHERE owner IS NOT NULL;

-- `expires` is in seconds.
CREATE TABLE quota (
    counter TEXT NOT NULL,
    expires INTEGER NOT NULL,
    units   INTEGER NOT NULL,
    PRIMARY KEY (counter, expires)
) STRICT, WITHOUT ROWID;
CREATE INDEX quota_expires ON quota (expires);
