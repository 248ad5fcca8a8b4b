"""From a raw scan to a corrected image and the region in which vessels are sought."""
