"""The maximum for a given kernel and coupling, found from tables of cells."""

from ..._moved import forward_to

__getattr__ = forward_to("inference.counted.maximum")  # stored fits look for their class here
