"""The random walker: its linear system, and the voxels round the ridges that it decides."""
