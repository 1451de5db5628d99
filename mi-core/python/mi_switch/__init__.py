"""An EEG brain switch for a wheelchair. It is not a certified medical device.

    model = train(["monday.edf"])
    with Switch(model, "lsl") as switch:
        switch.arm()
        speed = switch.get_data().speed

NumPy, MNE, scikit-learn and the trainer's library are each loaded by the first call that needs them.
"""

from typing import TYPE_CHECKING

from ._native import require as _require
from .errors import (
    DeviceError,
    FileError,
    FormatError,
    InvalidError,
    MismatchError,
    MissingFileError,
    RefusedError,
    SwitchError,
    SwitchWarning,
    TooLargeError,
    UnitError,
    UnitWarning,
)
from .model import Evaluation, Model, load_model, train
from .reading import Reading
from .recording import Annotation, Recording, read
from .switch import Feed, Options, Switch

if TYPE_CHECKING:
    from .classifier import EpochClassifier as EpochClassifier
else:

    def __getattr__(name: str) -> type:
        if name != "EpochClassifier":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _require("sklearn", "scikit-learn")
        from .classifier import EpochClassifier

        return EpochClassifier


# `import *` must not need scikit-learn, so `EpochClassifier` is not listed.
__all__ = [
    "Annotation",
    "DeviceError",
    "Evaluation",
    "Feed",
    "FileError",
    "FormatError",
    "InvalidError",
    "MismatchError",
    "MissingFileError",
    "Model",
    "Options",
    "Reading",
    "Recording",
    "RefusedError",
    "Switch",
    "SwitchError",
    "SwitchWarning",
    "TooLargeError",
    "UnitError",
    "UnitWarning",
    "load_model",
    "read",
    "train",
]
