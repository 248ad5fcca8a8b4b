"""Stages that make or refine a mask: active contour, ranked pieces and vessel walls."""
