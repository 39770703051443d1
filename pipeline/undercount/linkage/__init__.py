"""Record linkage: from records to people, with a model of its own errors.

`engine.link` runs the steps. In their order:

| Step | Modules |
|---|---|
| Encode the records | `encoding`, `full_names`, `cleaning`, `placeholders`, `vocabulary`, `table` |
| Propose and compare pairs | `blocking`, `blocks`, `partitions`, `candidates`, `comparing` |
| Train and score | `scoring`, `sharing`, `training`, `model`, `cache`, `explain` |
| Cluster | `clustering`, `cores`, `units`, `attachments`, `prior`, `conflicts`, `constraints` |
| Correct for errors | `hidden`, `standins`, `draws`, `verdicts`, `quality` |

`supplied` takes links that were made elsewhere, and `toolkit` is the recordlinkage engine.
"""

from undercount.linkage.engine import link
from undercount.linkage.interface import Linkage, LinkTask

__all__ = ["LinkTask", "Linkage", "link"]
