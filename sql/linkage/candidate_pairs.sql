-- The pairs of records that share a block, one of them at least being new to this model.
-- $blocks: Parquet files of (rule, key, record, fresh).
WITH blocks AS MATERIALIZED (
    SELECT rule, key, record, fresh FROM read_parquet($blocks, hive_partitioning = false)
)
SELECT
    least(new.record, other.record) AS "left",
    greatest(new.record, other.record) AS "right",
    new.rule
FROM blocks AS new
JOIN blocks AS other USING (rule, key)
WHERE new.fresh AND (new.record < other.record OR NOT other.fresh)
