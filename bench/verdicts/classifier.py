"""Trains two classifiers on one fault, and prints their scores on the rows that they did not see."""

import json
import sys

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.neural_network import MLPClassifier


def main() -> None:
    given = json.load(sys.stdin)
    trained = given["trained"]
    sound, broken = (np.log1p(np.asarray(given[key], dtype=np.float32)) for key in ("sound", "broken"))
    mean, sd = sound.mean(axis=0), sound.std(axis=0)
    sound, broken = (sound - mean) / sd, (broken - mean) / sd
    rows = np.concatenate([sound[:trained], broken[:trained]])
    labels = np.repeat([0, 1], trained)
    classifiers = [
        HistGradientBoostingClassifier(max_iter=300, early_stopping=True, random_state=1),
        MLPClassifier((128, 128), early_stopping=True, n_iter_no_change=8, max_iter=100, random_state=1),
    ]
    scores = []
    for classifier in classifiers:
        classifier.fit(rows, labels)
        held = {"sound": sound[trained:], "broken": broken[trained:]}
        scores.append({key: classifier.predict_proba(values)[:, 1].tolist() for key, values in held.items()})
    json.dump(scores, sys.stdout)


if __name__ == "__main__":
    main()
