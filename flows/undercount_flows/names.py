"""What a study is called in Prefect."""

import re
from hashlib import sha256


def prefect_name(study: str) -> str:
    """A name that Prefect accepts for flows and artifacts: lower-case letters, digits and dashes.

    A name that has to change gains a short hash, so that two studies never share one.
    """
    plain = re.sub("[^a-z0-9]+", "-", study.lower()).strip("-")
    if plain == study:
        return study
    return f"{plain or 'study'}-{sha256(study.encode()).hexdigest()[:6]}"
