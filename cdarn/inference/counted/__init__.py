"""The maximum for a given kernel and coupling, found from tables of cells.

`likelihood` scores a table. `newton` climbs it, one parameter inside another, and `shrinkage` adds
priors for per-link values. `uncertainty` gives errors and profile intervals, and `maximum` does the
counting, chooses p and presents the result.
"""

from ..._moved import forward_to

__getattr__ = forward_to("inference.counted.maximum")  # stored fits look for their class here
