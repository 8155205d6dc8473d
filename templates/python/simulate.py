import numpy as np
from posterity import serve

TIMES = np.arange(20) / 4


def simulate(rate: float, amplitude: float, rng: np.random.Generator) -> dict[str, object]:
    return {"counts": rng.poisson(amplitude * np.exp(-rate * TIMES))}


serve(simulate)
