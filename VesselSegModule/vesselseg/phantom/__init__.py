"""A simulated TOF-MRA head with exact truth.

Positions in this package are (z, y, x) millimetres from the centre of the circle of Willis, towards
superior, posterior and left. Intensities are multiples of brain tissue.
"""
