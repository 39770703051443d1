"""`[compute]` and `[notify]`: how a run is carried out. Neither changes a number."""

from undercount.study.section import Section


class ComputeSettings(Section):
    """The machines that do the work."""

    memory_limit: str | None = None
    threads: int | None = None
    dask: int | str | None = None


class NotifySettings(Section):
    """Whom to tell when a scheduled run fails."""

    webhook: str | None = None
