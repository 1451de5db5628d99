"""The libraries' errors as Python's types, with their cures as Python's arguments."""

import re


class SwitchError(Exception):
    """What went wrong, and the cure."""

    arguments: tuple[str, ...] = ()
    """The arguments that would cure it."""


class FileError(SwitchError, OSError):
    """The operating system failed on a file."""


class MissingFileError(FileError, FileNotFoundError):
    """There is no such file."""


class FormatError(SwitchError, ValueError):
    """A file is damaged, or of no known format."""


class InvalidError(SwitchError, ValueError):
    """An argument cannot work."""


class UnitError(InvalidError):
    """Volts were given for microvolts, or the other way round."""


class MismatchError(SwitchError, ValueError):
    """The channels, rate or cues are not those that are needed, or too little of the data is usable."""


class DeviceError(SwitchError):
    """A headset or an output cannot be reached, or misbehaves."""


class RefusedError(SwitchError):
    """A safety rule forbids it."""


class TooLargeError(SwitchError):
    """A recording exceeds a limit, or the memory."""


class SwitchWarning(UserWarning):
    """Why a result may mislead."""


class UnitWarning(SwitchWarning):
    """Volts were pushed, so the switch says stop."""


# By the names of `mi_eeg::ErrorKind` and `mi_eeg::Setting`.
_TYPES: dict[str, type[SwitchError]] = {
    "Io(NotFound)": MissingFileError,
    "Io": FileError,
    "Format": FormatError,
    "Invalid": InvalidError,
    "Mismatch": MismatchError,
    "Device": DeviceError,
    "Refused": RefusedError,
    "TooLarge": TooLargeError,
}
_ARGUMENTS = {
    "Montage": ("montage",),
    "Rate": ("rate_hz",),
    "Stream": ("stream",),
    "EegColumns": ("eeg_columns",),
    "Source": ("source",),
    "StateFolder": ("state_folder",),
    "BenchTest": ("bench_test",),
    "Channels": ("channels",),
    "Codes": ("rest_codes", "imagery_codes"),
    "Recipe": ("recipe",),
    "Epoch": ("epoch_s",),
    "Band": ("band_hz",),
    "Reject": ("reject_uv",),
}


def _arguments(settings: str) -> tuple[str, ...]:
    return tuple(name for setting in re.findall(r"\w+", settings) for name in _ARGUMENTS.get(setting, ()))


def worded(text: str, settings: str = "") -> str:
    """A library's text, with the settings that it mentions and those that cure it named as arguments."""
    for setting, names in _ARGUMENTS.items():
        text = text.replace(f"the {setting.lower()} setting", f"`{names[0]}`")
    cures = ", ".join(f"`{name}`" for name in _arguments(settings))
    return f"{text} ({cures})" if cures else text


def typed(message: str, cause: str) -> SwitchError:
    """The error for a cause such as `Mismatch [Montage]`."""
    kind, _, settings = cause.partition(" ")
    error = _TYPES.get(kind, _TYPES.get(kind.partition("(")[0], SwitchError))(worded(message, settings))
    error.arguments = _arguments(settings)
    return error


def invalid(argument: str, message: str, kind: type[SwitchError] = InvalidError) -> SwitchError:
    """An error about one argument."""
    error = kind(f"`{argument}` {message}")
    error.arguments = (argument,)
    return error
