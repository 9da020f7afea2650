"""Diffusion over temporal networks: trajectories, times to equilibrium and the two-node theory.

Each snapshot multiplies the amounts at the nodes by the exponential of its Laplacian, which
`series` expands as a polynomial. `propagator` applies that along one given network.

`equilibrium` asks how long a model's networks take to even material out. It draws start nodes with
`starts`, and hands them to `runner`, which shares the runs among threads. `simd` draws the networks
and spreads the material, sixteen runs at a time. A mean comes back as an `estimate.Estimate`.

`two_node` solves the case of a single link exactly.
"""
