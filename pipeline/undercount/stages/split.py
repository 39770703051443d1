"""The split stage: from people to capture histories."""

from itertools import pairwise

import polars as pl

from undercount.histories import split
from undercount.stages.ingest import list_summaries
from undercount.stages.run import Computed, Run, log
from undercount.stages.settings import deciding_settings


def split_stage(run: Run) -> None:
    inputs = (
        run.outputs["link"].key,
        deciding_settings(run.study)["study"],
        run.study.estimation.covariates,
        run.windows(),
    )
    run.produce("split", inputs, lambda: _split(run))
    flow = run.outputs["split"].summary["flow"]
    for each in list_summaries(run.outputs["ingest"]):
        if outside := each.rows_kept - flow[each.list]["records_in_windows"]:
            log.info("%s: %s dated outside the windows, and not counted", each.list, f"{outside:,}")


def _split(run: Run) -> Computed:
    linked, summary = run.frames("link"), run.outputs["link"].summary
    starts = linked["draws"]["draw"].search_sorted(pl.Series(range(summary["draw_count"] + 1)))
    scenarios = [
        *(linked["draws"][start:stop] for start, stop in pairwise(starts)),
        *(
            linked["thresholds"].filter(pl.col("threshold") == threshold)
            for threshold in summary["threshold_values"]
        ),
    ]
    records, people = run.records(), linked["people"]["person"]
    tabulation = split(run.study, run.windows(), records, people, scenarios)
    run.forget_frames()
    return Computed({"flow": tabulation.flow}, tabulation.frames)
