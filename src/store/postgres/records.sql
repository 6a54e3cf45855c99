CREATE TABLE IF NOT EXISTS samlproof_replay (
    key     text COLLATE "C" PRIMARY KEY,
    expires timestamptz NOT NULL
);
CREATE INDEX IF NOT EXISTS samlproof_replay_expires ON samlproof_replay (expires);

-- The two times are microseconds since 1970, by the IdP's clock and by the SP's.
CREATE TABLE IF NOT EXISTS samlproof_logout (
    key      text COLLATE "C" PRIMARY KEY,
    issued   bigint NOT NULL,
    received bigint NOT NULL,
    expires  timestamptz NOT NULL
);
CREATE INDEX IF NOT EXISTS samlproof_logout_expires ON samlproof_logout (expires);

CREATE TABLE IF NOT EXISTS samlproof_schema (version integer PRIMARY KEY);
INSERT INTO samlproof_schema SELECT 1 WHERE NOT EXISTS (SELECT FROM samlproof_schema);
