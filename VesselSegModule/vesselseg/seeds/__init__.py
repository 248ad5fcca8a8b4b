"""Seeds: the points that a person edits, and the stretches of vessel that they stand for."""
