"""The two ways in which a run ends early on purpose."""


class InputError(Exception):
    """Refused input or usage. The message names the cause and the remedy, and is shown as it is."""


class Cancelled(Exception):
    """Raise this from a progress callback to stop the run."""
