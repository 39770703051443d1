-- Clerical review. Verdicts are only ever added, a batch per import, and a pair's newest stands,
-- so that an old version can be computed again with the verdicts of its time.

CREATE TABLE review_pairs (
    study VARCHAR NOT NULL,
    sample INTEGER NOT NULL,
    version INTEGER NOT NULL,
    pair INTEGER NOT NULL,
    list_a VARCHAR NOT NULL,
    record_a VARCHAR NOT NULL,
    list_b VARCHAR NOT NULL,
    record_b VARCHAR NOT NULL,
    weight DOUBLE NOT NULL
);

CREATE TABLE verdicts (
    study VARCHAR NOT NULL,
    batch INTEGER NOT NULL,
    list_a VARCHAR NOT NULL,
    record_a VARCHAR NOT NULL,
    list_b VARCHAR NOT NULL,
    record_b VARCHAR NOT NULL,
    same BOOLEAN,  -- null takes an earlier verdict back
    weight DOUBLE,
    imported_at TIMESTAMP NOT NULL
);
