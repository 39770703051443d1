"""`[estimation]`: which estimators run, and how their intervals are made."""

from undercount.estimators.options import Options
from undercount.study.section import Section


class EstimationSettings(Section):
    """Choices that apply to every window and stratum."""

    covariates: tuple[str, ...] = ()
    denominators: str | None = None

    def options(self, seed: int) -> Options:
        """These settings as the estimators take them."""
        return Options(seed=seed)
