-- The rows of an extract, and the large results of a stage, are the table `frames.f<number>`. A
-- frame is stored in parts, each an Arrow file cut into pieces that lie in order. Each number has
-- its own table because DuckDB writes all of a short table again whenever a row is added to it.
--
-- What format 1 put in `extract_rows` and `stage_frames` stays there, and is still read.

CREATE SCHEMA frames;

-- The numbers that have such a table.
CREATE TABLE frames.owners (owner BIGINT NOT NULL);
