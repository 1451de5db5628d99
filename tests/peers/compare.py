"""Reads an export with SciPy and pandas, and prints other libraries' scores on the given folds as JSON.

Usage: compare.py FEATURES.arff FEATURES.csv FOLDS_AS_JSON
"""

import json
import sys

import mne
import numpy as np
import pandas as pd
from pyriemann.tangentspace import TangentSpace
from scipy.io import arff
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support, roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

data, meta = arff.loadarff(sys.argv[1])
table = pd.read_csv(sys.argv[2])
assert meta.names() == list(table.columns)
features = np.column_stack([data[name] for name in meta.names()[:-2]])
assert np.allclose(features, table.iloc[:, :-2], rtol=1e-12) and np.array_equal(data["block"], table["block"])
assert list(data["label"].astype(str)) == list(table["label"])
labels = (table["label"] == meta["label"][1][1]).to_numpy()

# The power of each channel and of each pair's difference, over all bands, gives the covariance.
power = np.exp(table.iloc[:, :-2]).T.groupby(lambda name: name.split(":")[0], sort=False).sum().T
channels = [site for site in power.columns if "~" not in site]
covariances = np.empty((len(table), len(channels), len(channels)))
for row, one in enumerate(channels):
    covariances[:, row, row] = power[one]
    for column, other in enumerate(channels[:row]):
        across = (power[one] + power[other] - power[f"{other}~{one}"]) / 2
        covariances[:, row, column] = covariances[:, column, row] = across
# The same diagonal load as ours.
covariances += 1e-5 * power[channels].mean(axis=1).to_numpy()[:, None, None] * np.eye(len(channels))
# MNE takes epochs. Orthonormal waves, mixed by a covariance's Cholesky factor, have just that covariance.
waves = np.sqrt(2) * np.sin(2 * np.pi * np.outer(1 + np.arange(len(channels)), np.arange(64)) / 64)
epochs = FunctionTransformer(lambda covariances: np.linalg.cholesky(covariances) @ waves)
mne.set_log_level("error")

lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
peers = {
    "lda": [lda],
    "lda+pca": [PCA(10, svd_solver="full"), lda],
    "logistic-regression": [LogisticRegression(tol=1e-8, max_iter=5000)],
    "linear-regression": [RidgeClassifier()],
    "naive-bayes": [GaussianNB()],
}
spatial = {
    "csp": [epochs, mne.decoding.CSP(n_components=4, log=True), lda],
    "tangent-space": [TangentSpace(metric="riemann"), LogisticRegression(tol=1e-8, max_iter=5000)],
}
scores = {}
for name, stages in (peers | spatial).items():
    inputs, scaling = (covariances, []) if name in spatial else (features, [StandardScaler()])
    log_odds = np.full(len(labels), np.nan)
    for fold in json.loads(sys.argv[3]):
        held_out = np.isin(data["block"], fold["blocks"])
        fitted = make_pipeline(*scaling, *stages).fit(inputs[~held_out], labels[~held_out])
        if name == "naive-bayes":
            log_odds[held_out] = fitted.predict_log_proba(inputs[held_out]) @ [-1, 1]
        else:
            log_odds[held_out] = fitted.decision_function(inputs[held_out])
    precision, recall, f, _ = precision_recall_fscore_support(labels, log_odds > 0)
    area = roc_auc_score(labels, log_odds)
    scores[name] = {
        "confusion": confusion_matrix(labels, log_odds > 0).tolist(),
        "classes": [{"precision": precision[c], "recall": recall[c], "f": f[c], "roc_area": area} for c in (0, 1)],
    }
print(json.dumps(scores))
