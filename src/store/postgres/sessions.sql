
-- The times are milliseconds since 1970, by the nodes' clocks.
CREATE TABLE IF NOT EXISTS samlproof_session (
    key      text COLLATE "C" PRIMARY KEY,
    owner    text COLLATE "C",
    expires  bigint NOT NULL,
    deadline bigint NOT NULL,
    data     bytea NOT NULL
);
CREATE INDEX IF NOT EXISTS samlproof_session_expires ON samlproof_session (expires);
CREATE INDEX IF NOT EXISTS samlproof_session_owner ON samlproof_session (owner);

-- The time is seconds since 1970, by the nodes' clocks.
CREATE TABLE IF NOT EXISTS samlproof_quota (
    counter text COLLATE "C" NOT NULL,
    expires bigint NOT NULL,
    units   bigint NOT NULL,
    PRIMARY KEY (counter, expires)
);
CREATE INDEX IF NOT EXISTS samlproof_quota_expires ON samlproof_quota (expires);
