import numpy as np
from posterity import serve

Columns = dict[str, np.ndarray]


def simulate(rate: float, amplitude: float, given: dict[str, Columns], rng: np.random.Generator) -> dict[str, Columns]:
    t, dy = given["points"]["t"], given["points"]["dy"]
    return {"points": {"y": rng.normal(amplitude * np.exp(-rate * t), dy)}}


serve(simulate)
