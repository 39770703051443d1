-- What the stages read and write. Everything here may identify people.

CREATE SEQUENCE ids;

-- One row per file and way of reading it. Its text, as it came, is the table
-- `extract_rows.e<extract>`, whose columns c0, c1, ... stand for `columns`, so that no name that a
-- user chose becomes SQL.
CREATE SCHEMA extract_rows;
CREATE TABLE extracts (
    extract BIGINT NOT NULL,
    study VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    list VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    columns VARCHAR[] NOT NULL,
    notes JSON NOT NULL,
    settings JSON NOT NULL,
    stored_at TIMESTAMP NOT NULL,
    rows_purged BIGINT NOT NULL,
    purged BOOLEAN NOT NULL
);

-- One row per computation of a stage. `key` hashes its inputs, settings and code.
CREATE TABLE stage_outputs (
    output BIGINT NOT NULL,
    study VARCHAR NOT NULL,
    stage VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    summary JSON NOT NULL,
    has_frames BOOLEAN NOT NULL
);

-- An output's large results, in parts.
CREATE TABLE stage_frames (
    output BIGINT NOT NULL,
    name VARCHAR NOT NULL,
    first_row BIGINT NOT NULL,
    parquet BLOB NOT NULL
);

CREATE TABLE rejected_rows (
    output BIGINT NOT NULL,
    list VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    "row" BIGINT NOT NULL,
    reason VARCHAR NOT NULL
);

CREATE TABLE links (
    output BIGINT NOT NULL,
    list VARCHAR NOT NULL,
    record_id VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    "row" BIGINT NOT NULL,
    person UBIGINT NOT NULL
);

-- All that is needed to compute a version again.
CREATE TABLE version_sources (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    inputs_key VARCHAR NOT NULL,
    settings JSON NOT NULL,
    code_checked VARCHAR NOT NULL,  -- the newest code known to give its numbers
    as_of DATE NOT NULL,
    extracts BIGINT[] NOT NULL,
    verdict_batch INTEGER NOT NULL,
    denominators JSON NOT NULL,
    ingest BIGINT NOT NULL,
    link BIGINT NOT NULL,
    split BIGINT NOT NULL,
    estimate BIGINT NOT NULL
);

-- These two keep a purged record out if a registry sends it again. A mark is `=` and an id as it
-- is spelt, or `~` and the id's key, which stands for any spelling.
CREATE TABLE purged_rows (
    study VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    "row" BIGINT NOT NULL
);

CREATE TABLE purged_ids (
    study VARCHAR NOT NULL,
    list VARCHAR NOT NULL,
    mark_sha256 VARCHAR NOT NULL
);

CREATE VIEW record_links AS
SELECT study, version, list, record_id, format('{:016x}', person) AS person_id
FROM version_sources
JOIN links ON links.output = version_sources.link;

CREATE VIEW extract_files AS
SELECT study, list, sha256, arg_min(file, extract) AS file
FROM extracts
GROUP BY ALL;

CREATE VIEW record_sources AS
SELECT study, version, list, record_id, file, sha256, "row"
FROM version_sources
JOIN links ON links.output = version_sources.link
JOIN extract_files USING (study, list, sha256);

-- The version is null for the rejects of a run that stopped before publishing.
CREATE VIEW rejects AS
SELECT outputs.study, sources.version, rejected.list, file, rejected.sha256, "row", reason
FROM rejected_rows AS rejected
JOIN stage_outputs AS outputs USING (output)
JOIN extract_files AS files
    ON (files.study, files.list, files.sha256) = (outputs.study, rejected.list, rejected.sha256)
LEFT JOIN version_sources AS sources ON sources.ingest = outputs.output;
