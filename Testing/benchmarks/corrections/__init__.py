"""A simulated user corrects the mask, and steps through its doubtful places."""
