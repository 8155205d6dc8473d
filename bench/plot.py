"""Plots accuracy against latency: a small mark per task, and a large one for each entrant's mean."""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

STYLES = [("#0b4f8a", "o"), ("#4aa3df", "s"), ("#d1600f", "^"), ("#777777", "D")]


def plot(series: dict[str, list[list[float]]], path: str) -> None:
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    for (title, points), (colour, marker) in zip(series.items(), STYLES, strict=True):
        if not points:
            continue
        milliseconds, scores = np.array(points).T
        axes.scatter(milliseconds, scores, s=22, color=colour, marker=marker, alpha=0.45, linewidths=0)
        centre = np.exp(np.log(milliseconds).mean()), scores.mean()
        axes.scatter(*centre, s=150, color=colour, marker=marker, edgecolors="white", label=title, zorder=3)
    axes.axhline(0.5, color="#444444", linewidth=0.8, linestyle=":")
    axes.set(xscale="log", xlabel="Milliseconds for 1,000 draws", ylabel="C2ST (0.5 is exact)")
    axes.set_xticks([0.5, 1, 2, 5, 10, 20, 50])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(title="Mean of the tasks", loc="outside right upper", frameon=False, labelspacing=1)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    plot(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")), sys.argv[2])
    print(json.dumps({"path": sys.argv[2]}))
