"""The CV-Attention UNet: its architecture, inputs, weights, inference and training.

Importing torch takes seconds and can fail, so call `torch_guard.require_torch` before importing
`model`, `inference` or `training.loop`.
"""
