"""Makes a NumPy function a simulator that Posterity can run as a command."""

import inspect
import json
import os
import random
import sys
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from posterity.values import plain


def _to_arrays(values: dict[str, Any]) -> dict[str, Any]:
    """Lists become arrays, and a list of records a dictionary of columns."""
    import numpy as np

    def convert(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        if not value:
            return defaultdict(lambda: np.empty(0))
        if isinstance(value[0], dict):
            return {name: np.array([record[name] for record in value]) for name in value[0]}
        return np.array(value)

    return {name: convert(value) for name, value in values.items()}


def _to_records(observation: Any) -> Any:
    """A field that is a dictionary of columns becomes a list of records."""
    if not isinstance(observation, dict):
        return observation
    return {
        name: [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
        if isinstance(value, dict)
        else value
        for name, value in observation.items()
    }


def _reply(simulate: Callable[..., object], wanted: set[str], run: dict[str, Any]) -> str:
    # Imported here, so that the client needs no NumPy.
    import numpy as np

    # For code that draws from the global generators, and not from the one that it is given.
    random.seed(run["seed"])
    np.random.seed(run["seed"])
    parameters = _to_arrays(run["parameters"])
    extras = {"rng": np.random.default_rng(run["seed"]), "sizes": run["sizes"], "given": _to_arrays(run.get("given", {}))}
    try:
        observation = simulate(**{name: extras[name] for name in wanted - parameters.keys()}, **parameters)
        return json.dumps({"observation": _to_records(plain(observation))})
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"})


def serve(simulate: Callable[..., object]) -> None:
    """Calls `simulate` for each run, until standard input ends.

    It gets each parameter by name, and `rng`, `sizes` and `given` if it has arguments of those names. It returns a
    dictionary of fields. A set or a series is a dictionary of columns in `given`, and may be one in the result.
    Whatever it prints goes to standard error, so that it cannot be taken for a reply.
    """
    wanted = {"rng", "sizes", "given"} & inspect.signature(simulate).parameters.keys()
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        # Ends any line that an import left unfinished.
        print(file=replies)
        for line in sys.stdin:
            for run in json.loads(line)["runs"]:
                print(_reply(simulate, wanted, run), file=replies, flush=True)
