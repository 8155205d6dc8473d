"""Times NumPyro's NUTS on a real case, once it is compiled. Prints its seconds and its least effective size."""

import json
import sys
import time
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.experimental.ode import odeint
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import NUTS, init_to_value
from numpyro.infer.hmc import HMCState

WARM_UP = 500
DRAWS = 2000
# Near each posterior, since a start in the prior's tails can leave NUTS in a false mode for minutes.
STARTS = {
    "kidiq": {"intercept": 25.0, "slope": 0.6, "sigma": 18.0},
    "lynx-hare": {
        "rates": np.array([0.55, 0.03, 0.8, 0.025]),
        "start": np.array([34.0, 6.0]),
        "sigma": np.full(2, 0.25),
    },
}


def kidiq(data: np.ndarray) -> None:
    intercept = numpyro.sample("intercept", dist.Normal(0, 100))
    slope = numpyro.sample("slope", dist.Normal(0, 2))
    sigma = numpyro.sample("sigma", dist.LogUniform(1, 100))
    numpyro.sample("y", dist.Normal(intercept + slope * data["x"], sigma), obs=data["y"])


def lynx_hare(data: np.ndarray) -> None:
    centres, spreads = jnp.array([1, 0.05, 1, 0.05]), jnp.array([0.5, 0.05, 0.5, 0.05])
    rates = numpyro.sample("rates", dist.TruncatedNormal(centres, spreads, low=0))
    start = numpyro.sample("start", dist.LogNormal(jnp.log(10), 1).expand([2]))
    sigma = numpyro.sample("sigma", dist.LogNormal(-1, 1).expand([2]))

    def derivative(state: jax.Array, _: jax.Array, rates: jax.Array) -> jax.Array:
        return state * jnp.stack([rates[0] - rates[1] * state[1], rates[3] * state[0] - rates[2]])

    states = odeint(derivative, start, jnp.arange(21.0), rates, rtol=1e-6, atol=1e-9, mxstep=1000)
    numpyro.sample("y", dist.LogNormal(jnp.log(states), sigma), obs=np.stack([data["hare"], data["lynx"]], 1))


MODELS: dict[str, Callable[[np.ndarray], None]] = {"kidiq": kidiq, "lynx-hare": lynx_hare}


def main(name: str, file: str) -> None:
    numpyro.enable_x64()
    data = np.genfromtxt(file, delimiter=",", names=True)
    kernel = NUTS(lambda: MODELS[name](data), dense_mass=True, init_strategy=init_to_value(values=STARTS[name]))
    first = kernel.init(jax.random.PRNGKey(1), WARM_UP, model_args=(), model_kwargs={})

    def step(state: HMCState, _: None) -> tuple[HMCState, dict[str, jax.Array]]:
        state = kernel.sample(state, (), {})
        return state, state.z

    chain = jax.jit(lambda state: jax.lax.scan(step, state, length=WARM_UP + DRAWS)[1]).lower(first).compile()
    started = time.perf_counter()
    draws = jax.block_until_ready(chain(first))
    seconds = time.perf_counter() - started
    least = min(float(np.min(effective_sample_size(np.asarray(each)[None, WARM_UP:]))) for each in draws.values())
    print(json.dumps({"seconds": seconds, "effectiveSize": least, "warmUpShare": WARM_UP / (WARM_UP + DRAWS)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
