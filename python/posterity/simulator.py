"""Makes a NumPy function a simulator that Posterity can run as a command."""

import inspect
import json
import os
import random
import sys
from collections.abc import Callable
from typing import Any

from posterity.values import plain


def _reply(simulate: Callable[..., object], wanted: set[str], run: dict[str, Any]) -> str:
    # Imported here, so that the client needs no NumPy.
    import numpy as np

    # For code that draws from the global generators, and not from the one that it is given.
    random.seed(run["seed"])
    np.random.seed(run["seed"])
    given = {name: np.array(value) if isinstance(value, list) else value for name, value in run["parameters"].items()}
    extras = {"rng": np.random.default_rng(run["seed"]), "sizes": run["sizes"]}
    try:
        observation = simulate(**{name: extras[name] for name in wanted - given.keys()}, **given)
        return json.dumps({"observation": plain(observation)})
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"})


def serve(simulate: Callable[..., object]) -> None:
    """Calls `simulate` for each run, until standard input ends.

    It gets each parameter by name, and `rng` and `sizes` if it has arguments of those names. It returns a dictionary
    of fields. Whatever it prints goes to standard error, so that it cannot be taken for a reply.
    """
    wanted = {"rng", "sizes"} & inspect.signature(simulate).parameters.keys()
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        # Ends any line that an import left unfinished.
        print(file=replies)
        for line in sys.stdin:
            for run in json.loads(line)["runs"]:
                print(_reply(simulate, wanted, run), file=replies, flush=True)
