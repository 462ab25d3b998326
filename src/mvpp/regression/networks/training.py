"""Adam with early stopping, for several networks at once. Import this module only to train."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.errors import NotApplicableError
from mvpp._core.progress import reporting
from mvpp.regression.networks.layers import Schedule, Tensor, Weights

_DECAYS, _EPSILON = (0.9, 0.999), 1e-7


class Loss(Protocol):
    """Each row's loss under one network. Equal losses share their compiled code."""

    @property
    def noise_shape(self) -> tuple[int, ...]:
        """Of the standard normal `noise` that it wants with each row."""

    def __call__(self, weights: Weights, rows: dict[str, Tensor]) -> Tensor: ...


def train(
    loss: Loss,
    start: Weights,
    rows: dict[str, Array],
    n_train: int,
    schedule: Schedule,
    rng: np.random.Generator,
    *,
    label: str,
    together: bool,
) -> tuple[Weights, Indices]:
    """Each network's best weights, and its epoch, when the `rows` from `n_train` on are held out.

    Small networks are fastest `together`. Large ones are faster one by one, each stopping alone.
    """
    data = {name: values.astype(np.float32) for name, values in rows.items()}
    trainer, parts = _Trainer(loss, data, n_train, schedule), []
    groups = [slice(None)] if together else [slice(i, i + 1) for i in range(_length(start))]
    with jax.default_device(_one_core()), reporting(label) as report:
        for number, group in enumerate(groups):

            def progress(share: float, done: int = number) -> None:
                report((done + share) / len(groups))

            own = {name: values[group].astype(np.float32) for name, values in start.items()}
            parts.append(trainer.run(own, rng, progress))
    weights = {name: np.concatenate([best[name] for best, _ in parts]) for name in start}
    return weights, np.concatenate([epochs for _, epochs in parts])


@dataclass(frozen=True)
class _Trainer:
    loss: Loss
    data: dict[str, Tensor]
    n_train: int
    schedule: Schedule

    def run(
        self, weights: Weights, rng: np.random.Generator, progress: Callable[[float], None]
    ) -> tuple[Weights, Indices]:
        count, schedule = _length(weights), self.schedule
        zeros = {name: np.zeros_like(values) for name, values in weights.items()}
        state = (weights, zeros, zeros, np.zeros(count, np.float32))
        best = {name: values.copy() for name, values in weights.items()}
        least, best_epoch = np.full(count, np.inf), np.zeros(count, np.int64)
        # Every epoch is judged with the same noise, so that luck does not choose among them.
        seed = int(rng.integers(2**63))
        for epoch in range(1, schedule.epochs + 1):
            running = epoch - best_epoch <= schedule.patience
            if not running.any():
                break
            progress((epoch - 1) / schedule.epochs)
            order = np.array([rng.permutation(self.n_train) for _ in range(count)])
            for batch in self._batches(order, rng):
                state = _step(self.loss, schedule.rate, state, batch)
            found = self._held_out_loss(state[0], np.random.default_rng(seed))
            better = running & (found < least)
            least[better], best_epoch[better] = found[better], epoch
            for name, values in state[0].items():
                best[name][better] = np.asarray(values)[better]
        if not np.isfinite(least).all():
            raise NotApplicableError("its loss is not finite on these data")
        return best, best_epoch

    def _held_out_loss(self, weights: Weights, rng: np.random.Generator) -> Array:
        rows = np.tile(np.arange(self.n_train, _length(self.data)), (_length(weights), 1))
        losses = [_losses(self.loss, weights, batch) for batch in self._batches(rows, rng)]
        return np.hstack(losses)[:, : rows.shape[1]].mean(axis=1)

    def _batches(self, rows: Indices, rng: np.random.Generator) -> Iterator[dict[str, Tensor]]:
        """Each network's `rows`. The first fill up the last batch, so one shape is compiled."""
        size = min(self.schedule.batch, self.n_train)
        for first in range(0, rows.shape[1], size):
            chosen = rows.take(np.arange(first, first + size), axis=1, mode="wrap")
            noise = rng.standard_normal((*chosen.shape, *self.loss.noise_shape), np.float32)
            yield {name: values[chosen] for name, values in self.data.items()} | {"noise": noise}


def _length(arrays: dict[str, Tensor]) -> int:
    return len(next(iter(arrays.values())))


@partial(jax.jit, static_argnums=0)
def _losses(loss: Loss, weights: Weights, batch: dict[str, Tensor]) -> Tensor:
    return jax.vmap(loss)(weights, batch)


@partial(jax.jit, static_argnums=(0, 1))
def _step(loss: Loss, rate: float, state: Any, batch: dict[str, Tensor]) -> Any:
    def of_network(state: Any, rows: dict[str, Tensor]) -> Any:
        return _adam(state, jax.grad(lambda weights: loss(weights, rows).mean())(state[0]), rate)

    return jax.vmap(of_network)(state, batch)


def _adam(state: Any, gradient: Weights, rate: float) -> Any:
    """One step of Kingma and Ba (2015), on the weights, their two moments and the step count."""
    weights, first, second, steps = state
    (a, b), steps = _DECAYS, steps + 1
    first = jax.tree.map(lambda m, g: a * m + (1 - a) * g, first, gradient)
    second = jax.tree.map(lambda v, g: b * v + (1 - b) * g * g, second, gradient)
    size = rate * jnp.sqrt(1 - b**steps) / (1 - a**steps)
    weights = jax.tree.map(
        lambda w, m, v: w - size * m / (jnp.sqrt(v) + _EPSILON), weights, first, second
    )
    return weights, first, second, steps


@cache
def _one_core() -> Any:
    """The CPU, with one thread unless JAX runs already: mvpp spreads its work over processes."""
    is_set = "PJRT_NPROC" in os.environ
    os.environ.setdefault("PJRT_NPROC", "1")
    try:
        return jax.devices("cpu")[0]
    finally:
        if not is_set:
            del os.environ["PJRT_NPROC"]
