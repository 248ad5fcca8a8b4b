"""A surface for flow simulation: one lumen with flat, named inlets and outlets."""
