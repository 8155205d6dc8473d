"""The benchmark's accuracy score: how often scikit-learn's MLP tells draws from reference draws. 0.5 is perfect."""

import argparse
import json
from pathlib import Path

import numpy as np
import torch
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neural_network import MLPClassifier


def load(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def score(reference: np.ndarray, draws: np.ndarray, folds: int) -> float:
    """Both are standardised by the reference. Of five folds, the first `folds` are run."""
    if draws.shape != reference.shape:
        raise ValueError(f"the draws are {draws.shape}, but the reference is {reference.shape}")
    features = (np.concatenate([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    labels = np.repeat([0, 1], len(reference))
    units = 10 * reference.shape[1]
    classifier = MLPClassifier(hidden_layer_sizes=(units, units), max_iter=10_000, random_state=1)
    splits = list(KFold(5, shuffle=True, random_state=1).split(features))[:folds]
    return float(cross_val_score(classifier, features.astype(np.float32), labels, cv=splits).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folds", type=int, choices=range(1, 6))
    parser.add_argument("files", type=Path, nargs="+", help="a reference and its draws, for each observation")
    args = parser.parse_args()
    # Idle units decay into subnormal numbers, which slow the fit several times over.
    torch.set_flush_denormal(True)
    pairs = zip(args.files[::2], args.files[1::2], strict=True)
    scores = [score(load(reference), load(draws), args.folds) for reference, draws in pairs]
    print(json.dumps({"c2st": float(np.mean(scores)), "each": scores}))


if __name__ == "__main__":
    main()
