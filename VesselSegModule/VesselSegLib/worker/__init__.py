"""What runs in the child process, and what travels to and from it. Knows no Slicer."""
