"""The one error that users are meant to see."""


class InputError(ValueError):
    """Input that onestep refuses. The message names the cause and the fix, in plain text."""
