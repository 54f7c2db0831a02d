"""The error that users can mend themselves."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the mend."""
