"""Reads an export with SciPy and pandas, and prints scikit-learn's scores on the given folds as JSON.

Usage: compare.py FEATURES.arff FEATURES.csv FOLDS_AS_JSON
"""

import json
import sys

import numpy as np
import pandas as pd
from scipy.io import arff
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support, roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

data, meta = arff.loadarff(sys.argv[1])
table = pd.read_csv(sys.argv[2])
assert meta.names() == list(table.columns)
features = np.column_stack([data[name] for name in meta.names()[:-2]])
assert np.allclose(features, table.iloc[:, :-2], rtol=1e-12) and np.array_equal(data["block"], table["block"])
assert list(data["label"].astype(str)) == list(table["label"])
labels = (table["label"] == meta["label"][1][1]).to_numpy()

lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
peers = {
    "lda": [lda],
    "lda+pca": [PCA(10, svd_solver="full"), lda],
    "logistic-regression": [LogisticRegression(tol=1e-8, max_iter=5000)],
    "linear-regression": [RidgeClassifier()],
    "naive-bayes": [GaussianNB()],
}
scores = {}
for name, stages in peers.items():
    log_odds = np.full(len(labels), np.nan)
    for fold in json.loads(sys.argv[3]):
        held_out = np.isin(data["block"], fold["blocks"])
        fitted = make_pipeline(StandardScaler(), *stages).fit(features[~held_out], labels[~held_out])
        if name == "naive-bayes":
            log_odds[held_out] = fitted.predict_log_proba(features[held_out]) @ [-1, 1]
        else:
            log_odds[held_out] = fitted.decision_function(features[held_out])
    precision, recall, f, _ = precision_recall_fscore_support(labels, log_odds > 0)
    area = roc_auc_score(labels, log_odds)
    scores[name] = {
        "confusion": confusion_matrix(labels, log_odds > 0).tolist(),
        "classes": [{"precision": precision[c], "recall": recall[c], "f": f[c], "roc_area": area} for c in (0, 1)],
    }
print(json.dumps(scores))
