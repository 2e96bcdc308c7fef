"""Bergmann and Weinmann's method, to be read beside their paper.

`stencils` holds the differences, `energy` the two models, `proximal` Theorems 1 and 2,
`initialisation` the first values in a hole, and `steps` the step sizes. The loop over the cycles
is in `solver/cycles.py`.

R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998.
"""
