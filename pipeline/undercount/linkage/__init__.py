"""Record linkage: from records to people, with a model of its own errors."""

from undercount.linkage.engine import link
from undercount.linkage.interface import Linkage, LinkTask

__all__ = ["LinkTask", "Linkage", "link"]
