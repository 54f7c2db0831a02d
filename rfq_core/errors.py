"""The error that users can mend themselves, and the warning that they should read."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the mend."""


class FitWarning(UserWarning):
    """A sound result that is not quite what was asked for."""


def require_one_of(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(allowed)}.")
