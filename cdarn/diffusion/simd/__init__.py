"""Sixteen runs of diffusion side by side, in the lanes of the processor's vector registers.

`replicas` draws a block of snapshots for all sixteen, as one bit for each run. `amounts` takes the
block, applies each snapshot by the sweeps of `step`, and notes when each run has evened out. All
three are written in the arithmetic of `lanes`.
"""
