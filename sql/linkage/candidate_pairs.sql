-- The pairs of records that share a block, one of them at least being new to the model.
-- $blocks: a Parquet file of (block, rule, record, fresh).
WITH members AS MATERIALIZED (
    SELECT block, rule, record, fresh FROM read_parquet($blocks, hive_partitioning = false)
)
SELECT
    least(one.record, other.record) AS "left",
    greatest(one.record, other.record) AS "right",
    one.rule
FROM members AS one
JOIN members AS other USING (block)
WHERE one.fresh AND (one.record < other.record OR NOT other.fresh)
