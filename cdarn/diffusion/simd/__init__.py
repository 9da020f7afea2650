"""Sixteen runs of diffusion side by side, in the lanes of the processor's vector registers."""
