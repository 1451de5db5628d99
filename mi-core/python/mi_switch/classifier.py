"""The default recipe as a scikit-learn classifier over epochs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ._training import call
from .errors import MismatchError, invalid

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from sklearn.utils import Tags

_CHECKS = {"allow_nd": True, "dtype": np.float64, "order": "C"}


class EpochClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Tells epochs apart with the switch's filter bank, feature and shrunk discriminant.

    `X` is epochs by channels by times in any unit, or `mne.Epochs`. Two dimensions are epochs of one channel.
    `rate_hz` is needed for arrays, and is at least 100. More than two classes are each fitted against the others.
    """

    def __init__(self, rate_hz: float | None = None) -> None:
        self.rate_hz = rate_hz

    def fit(self, X: ArrayLike, y: ArrayLike) -> EpochClassifier:
        """Fits to a label for each epoch."""
        X, own_rate_hz = self._unpacked(X, self.rate_hz)
        epochs, labels = validate_data(self, X, y, **_CHECKS)
        check_classification_targets(labels)
        rate_hz = own_rate_hz or self.rate_hz
        if rate_hz is None:
            raise invalid("rate_hz", "is needed for epochs that are arrays: EpochClassifier(rate_hz=250)")
        classes = np.unique(labels)
        if len(classes) < 2:
            raise invalid("y", "has only one class; give two or more")
        request = {"shape": _shape(epochs), "rate_hz": float(rate_hz)}
        self.models_ = [
            bytes(call("fit_epochs", [epochs], labels=(labels == label).tolist(), **request)[1][0])
            for label in (classes[1:] if len(classes) == 2 else classes)
        ]
        self.classes_, self.rate_hz_ = classes, float(rate_hz)
        return self

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """The log-odds of the second class, or with more classes of each against the others."""
        check_is_fitted(self, "models_")
        epochs = validate_data(self, self._unpacked(X, self.rate_hz_)[0], reset=False, **_CHECKS)
        scores = [
            np.frombuffer(call("score_epochs", [epochs, model], shape=_shape(epochs))[1][0]) for model in self.models_
        ]
        return scores[0] if len(scores) == 1 else np.column_stack(scores)

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Each class's probability. They are scaled on the training epochs, and so tend to be too sure."""
        scores = self.decision_function(X)
        return np.asarray(expit(np.column_stack([-scores, scores])) if scores.ndim == 1 else softmax(scores, axis=1))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likeliest class."""
        scores = self.decision_function(X)
        return np.asarray(self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # The checks' blobs differ in their means, which the filters remove.
        tags.input_tags.three_d_array = tags.classifier_tags.poor_score = True
        return tags

    @staticmethod
    def _unpacked(X: Any, rate_hz: float | None) -> tuple[Any, float | None]:
        """The array of `mne.Epochs` and their rate. Cross-validation hands them over as a list of single epochs."""
        pieces = X if isinstance(X, list) else [X]
        if not pieces or not all(hasattr(piece, "get_data") for piece in pieces):
            return X, None
        own_hz = pieces[0].info["sfreq"]
        if rate_hz not in (None, own_hz):
            raise invalid("X", f"runs at {own_hz} Hz, but `rate_hz` is {rate_hz}", MismatchError)
        return np.concatenate([piece.get_data(picks="eeg") for piece in pieces]), own_hz


def _shape(epochs: NDArray[np.float64]) -> tuple[int, ...]:
    if epochs.ndim > 3:
        raise invalid("X", f"has the shape {epochs.shape}; give epochs by channels by times")
    return epochs.shape if epochs.ndim == 3 else (len(epochs), 1, epochs.shape[1])
