"""Surfaces, centrelines and measurements of a vessel mask."""
