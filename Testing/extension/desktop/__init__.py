"""What the desktop application has and slicer-core lacks, so that panels run as real Qt widgets.

MRML, markups, segmentations, storage and rendering are Slicer's own code. Only `qt`, `ctk`, the
qMRML widgets, `slicer.app`, `slicer.packaging` and the scripted module classes are stood in for.
"""
