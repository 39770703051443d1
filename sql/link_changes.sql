-- Compares two outputs of the link stage, $1 and $2: records added, removed and relinked.
WITH paired AS (
    SELECT earlier.person AS was, later.person AS now
    FROM (FROM links WHERE output = $1) AS earlier
    FULL JOIN (FROM links WHERE output = $2) AS later USING (list, record_id)
),
pieces AS (
    SELECT was, now, count(*) AS records
    FROM paired
    WHERE was IS NOT NULL AND now IS NOT NULL
    GROUP BY was, now
),
-- A person who was split or merged lies in more than one piece.
moved AS (
    SELECT records
    FROM pieces
    QUALIFY count(*) OVER (PARTITION BY was) > 1 OR count(*) OVER (PARTITION BY now) > 1
)
SELECT
    count(*) FILTER (was IS NULL),
    count(*) FILTER (now IS NULL),
    (SELECT coalesce(sum(records), 0) FROM moved)
FROM paired;
