"""The names of age bands, which strata and their denominators must share."""

from collections.abc import Sequence
from itertools import pairwise


def band_labels(edges: Sequence[int]) -> list[str]:
    """The labels of the bands that start at 0 and at each of the positive `edges`."""
    if not edges:
        return ["0+"]
    middle = [f"{low}-{high - 1}" if high - low > 1 else str(low) for low, high in pairwise(edges)]
    return [f"<{edges[0]}", *middle, f"{edges[-1]}+"]
