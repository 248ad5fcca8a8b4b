"""Mending any method's mask: clicks, connections, lassos, and the places that may need them.

Positions here are millimetres along the axes of the preprocessed scan's array.
"""
