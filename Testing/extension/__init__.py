"""Tests of the Slicer extension."""
