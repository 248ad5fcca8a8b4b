"""Segmenting many scans: finding the cases, running them apart, and keeping the books."""
