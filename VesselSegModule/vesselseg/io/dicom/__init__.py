"""DICOM in five steps: find files, read frames, sort them into stacks, choose one, place slices.

Warnings speak of series and images by number alone: names, UIDs and paths may identify a patient.
"""
