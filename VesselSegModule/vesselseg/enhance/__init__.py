"""Vesselness filters and the length-strained step."""
