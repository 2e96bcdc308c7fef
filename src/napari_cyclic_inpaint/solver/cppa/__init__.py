"""Bergmann and Weinmann's method, to be read beside their paper.

Start with `reference`, which holds both models in plain floats. The rest computes the same fast:

- `stencils` holds the differences, `energy` the two models, `proximal` Theorems 1 and 2, and
  `initialisation` the first values in a hole.
- `cycles` is the loop, with its step sizes.
- `sweeps_numpy` and `sweeps_numba` apply the proximal maps to all pixels. `polyphase` lays those
  out in memory, and `wavefront` orders the passes for numba.

R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998.
"""
