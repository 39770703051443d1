-- The rows of an extract, and the large results of a stage, are the table `frames.f<number>`: parts
-- of Arrow files, by name. Each has its own table because DuckDB writes all of a short table again
-- whenever a row is added to it.
--
-- What format 1 put in `extract_rows` and `stage_frames` stays there, and is still read.

CREATE SCHEMA frames;
