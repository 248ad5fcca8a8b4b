"""What the modules do, for their panels and for the Python console. Holds no widgets."""
