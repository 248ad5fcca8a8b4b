"""Benchmarks and accuracy tables. From `Testing`, run `python -m benchmarks.NAME`."""
