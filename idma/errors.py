"""The error that users are meant to read."""


class InputError(ValueError):
    """A file, setting or array that cannot be analysed. The message gives cause and remedy."""
