"""Makes a NumPy function a simulator that Posterity can run as a command."""

import inspect
import json
import math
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

    def convert(value: object) -> object:
        if not isinstance(value, list):
            return value
        if not value:
            return defaultdict(lambda: np.empty(0))
        if isinstance(value[0], dict):
            return {name: np.array([record[name] for record in value]) for name in value[0]}
        return np.array(value)

    return {name: convert(value) for name, value in values.items()}


def _to_records(observation: object) -> object:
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
    extras = {
        "rng": np.random.default_rng(run["seed"]),
        "sizes": run["sizes"],
        "given": _to_arrays(run.get("given", {})),
    }
    try:
        observation = simulate(**{name: extras[name] for name in wanted - parameters.keys()}, **parameters)
        return json.dumps({"observation": _to_records(plain(observation))})
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"})


def _fill_gaps(value: object) -> object:
    """The null of a gap becomes NaN, so that its array holds floats."""
    if isinstance(value, dict):
        return {name: _fill_gaps(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [_fill_gaps(inner) for inner in value]
    return math.nan if value is None else value


def _score(log_likelihood: Callable[..., Any] | None, request: dict[str, Any]) -> str:
    if log_likelihood is None:
        return json.dumps({"logLikelihood": None})
    import numpy as np

    (run,), asked = request["runs"], request["likelihood"]
    wanted = {"observation", "sizes", "given"} & inspect.signature(log_likelihood).parameters.keys()
    observation = _to_arrays({name: _fill_gaps(field) for name, field in asked["observation"].items()})
    given = _to_arrays(run.get("given", {}))
    # Every point gets these same arrays, so a change to one would spoil the later points.
    for field in [*observation.values(), *given.values()]:
        for array in field.values() if isinstance(field, dict) else [field]:
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
    extras = {"observation": observation, "sizes": run["sizes"], "given": given}
    try:
        values = [
            float(np.sum(log_likelihood(**{name: extras[name] for name in wanted - point.keys()}, **_to_arrays(point))))
            for point in asked["points"]
        ]
        return json.dumps({"logLikelihood": values})
    except Exception as error:
        return json.dumps({"logLikelihood": None, "error": f"{type(error).__name__}: {error}"})


def serve(simulate: Callable[..., object], log_likelihood: Callable[..., Any] | None = None) -> None:
    """Calls `simulate` for each run, until standard input ends.

    It gets each parameter by name, and `rng`, `sizes` and `given` if it has arguments of those names. It returns a
    dictionary of fields. A set or a series is a dictionary of columns in `given`, and may be one in the result.
    Whatever it prints goes to standard error, so that it cannot be taken for a reply.

    `log_likelihood` allows the exact tier. It gets each parameter by name and the `observation`, with NaN in its gaps,
    and `sizes` and `given` if it has those arguments. It returns the log density, or an array of terms that sum to it.
    """
    wanted = {"rng", "sizes", "given"} & inspect.signature(simulate).parameters.keys()
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as replies:
        os.dup2(2, 1)
        # Ends any line that an import left unfinished.
        print(file=replies)
        for line in sys.stdin:
            request = json.loads(line)
            if "likelihood" in request:
                print(_score(log_likelihood, request), file=replies, flush=True)
                continue
            for run in request["runs"]:
                print(_reply(simulate, wanted, run), file=replies, flush=True)
