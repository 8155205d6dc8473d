"""The benchmark's peer: neural posterior estimation by `sbi`, with that library's own defaults.

Each command prints one JSON object. FOLDER holds `simulations.json`, written by `run.ts`.
"""

import argparse
import contextlib
import json
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import sbi
import torch
from sbi.inference import NPE
from sbi.utils import BoxUniform
from torch.distributions import Distribution, Independent, LogNormal, Normal

REFERENCE_DRAWS = 10_000
TIMED_DRAWS = 1_000
TIMED_CALLS = 40


def support_of(task: dict[str, Any]) -> Distribution:
    """One round of NPE uses its prior only to reject draws outside the support."""
    low, high = task["low"], task["high"]
    if high[0] is not None:
        return BoxUniform(torch.tensor(low, dtype=torch.float32), torch.tensor(high, dtype=torch.float32))
    family = Normal if low[0] is None else LogNormal
    return Independent(family(torch.zeros(len(low)), torch.ones(len(low))), 1)


def train(task: dict[str, Any], folder: Path, flow: str) -> dict[str, Any]:
    theta, x = (torch.tensor(task[key], dtype=torch.float32) for key in ("theta", "x"))
    options = {} if flow == "default" else {"density_estimator": flow}
    started = time.perf_counter()
    inference = NPE(prior=support_of(task), show_progress_bars=False, **options)
    inference.append_simulations(theta, x).train()
    posterior = inference.build_posterior()
    seconds = time.perf_counter() - started
    torch.save(posterior, folder / f"sbi-{flow}.pt")
    header = ",".join(f"parameter_{i + 1}" for i in range(theta.shape[1]))
    for k, observation in enumerate(torch.tensor(task["observations"], dtype=torch.float32), start=1):
        draws = posterior.sample((REFERENCE_DRAWS,), x=observation, show_progress_bars=False)
        np.savetxt(folder / f"sbi-{flow}-draws-{k}.csv", draws.numpy(), delimiter=",", header=header, comments="")
    return {"seconds": seconds, "sbi": sbi.__version__, "torch": torch.__version__}


def latency(task: dict[str, Any], folder: Path, flow: str) -> dict[str, Any]:
    """The median time for 1,000 draws, at whichever thread count is quicker."""
    posterior = torch.load(folder / f"sbi-{flow}.pt", weights_only=False)
    observations = torch.tensor(task["observations"], dtype=torch.float32)

    def median_with(threads: int) -> float:
        torch.set_num_threads(threads)
        times = []
        for call in range(TIMED_CALLS):
            started = time.perf_counter()
            posterior.sample((TIMED_DRAWS,), x=observations[call % len(observations)], show_progress_bars=False)
            times.append(1000 * (time.perf_counter() - started))
        return statistics.median(times[len(observations) :])

    return {"milliseconds": min(median_with(threads) for threads in {1, torch.get_num_threads()})}


def main() -> None:
    commands = {"train": train, "latency": latency}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("folder", type=Path)
    parser.add_argument("flow", choices=["nsf", "default"])
    args = parser.parse_args()
    task = json.loads((args.folder / "simulations.json").read_text())
    torch.manual_seed(task["seed"])
    # sbi prints its progress, and writes logs into the working folder.
    with contextlib.redirect_stdout(sys.stderr), contextlib.chdir(args.folder):
        result = commands[args.command](task, Path(), args.flow)
    print(json.dumps(result))


if __name__ == "__main__":
    main()
