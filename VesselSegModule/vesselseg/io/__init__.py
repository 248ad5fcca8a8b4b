"""Reading what users hand over, and writing results."""
