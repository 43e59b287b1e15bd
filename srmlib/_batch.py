"""Scenarios of one shape, stacked so that one array operation serves them all."""

import functools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Protocol, TypeVar, cast, overload

import numpy as np

from ._checks import Array
from ._scenario import Scenario

T = TypeVar("T")

BATCH_SIZE = 256  # enough to hide Python's overhead, few enough to stay in the cache


def H(A: Array) -> Array:
    """Return the conjugate transpose of each matrix in a stack."""
    return A.conj().swapaxes(-1, -2)


def hermitian(R: Array) -> Array:
    """Return the Hermitian X with Re X + Im X = R, for each real matrix in a stack."""
    return (0.5 + 0.5j) * R + (0.5 - 0.5j) * R.swapaxes(-1, -2)


def norm2(A: Array, axis: int | tuple[int, ...] = -1) -> Array:
    """Return the sum of |A|² along `axis`."""
    return (A.real**2 + A.imag**2).sum(axis)


def root(Sigma: Array) -> Array:
    """Return L with Σ = L Lᴴ for each matrix in a stack. Negative eigenvalues count as 0."""
    values, vectors = np.linalg.eigh(Sigma)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


class Batch:
    """The arrays of B scenarios of one shape. The first axis of each runs over the scenarios."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self.scenarios = scenarios
        self.h = np.array([s.h for s in scenarios])
        self.G = [np.array(Gk) for Gk in zip(*(s.G for s in scenarios))]
        self.P = np.array([s.P for s in scenarios])
        self.radii = np.array([s.radii for s in scenarios])
        self.bob_radius = np.array([s.epsilon_bob for s in scenarios])


def _shape(s: Scenario) -> Hashable:
    return (
        tuple([Gk.shape for Gk in s.G]),
        s.P > 0,  # the solvers multiply the radii by √P, so at P = 0 the radii vanish
        tuple([radius > 0 for radius in (*s.radii, s.epsilon_bob)]),
        tuple([limit._F.shape[1] * (limit.rho > 0) for limit in s.limits]),
        None if s._allowed is None else s._allowed.shape,
    )


def _batch_size(s: Scenario) -> int:
    """Return how many scenarios like this one to stack: fewer if they are large."""
    numbers = sum((s.Nt + Gk.shape[1]) ** 2 for Gk in s.G) + len(s.limits) * s.Nt**2
    return max(min(2**20 // numbers, BATCH_SIZE), 1)


def by_batch(
    scenarios: Sequence[Scenario], work: Callable[..., Iterable[T]], *alongside: Sequence[Any]
) -> list[T]:
    """Call `work(batch, *matching items of alongside)` on like scenarios; keep their order."""
    groups = defaultdict(list)
    for i, scenario in enumerate(scenarios):
        groups[_shape(scenario)].append(i)
    results: dict[int, T] = {}
    for group in groups.values():
        size = _batch_size(scenarios[group[0]])
        for start in range(0, len(group), size):
            part = group[start : start + size]
            batch = Batch([scenarios[i] for i in part])
            results.update(zip(part, work(batch, *([a[i] for i in part] for a in alongside))))
    return [results[i] for i in range(len(scenarios))]


def scenario_list(name: str, value: Any) -> list[Scenario]:
    """Return `value` as a list, if it is a sequence of scenarios."""
    if not isinstance(value, Iterable):
        raise ValueError(f"{name} must be a list of Scenario, not {type(value).__name__}")
    scenarios = list(value)
    for item in scenarios:
        if not isinstance(item, Scenario):
            raise ValueError(f"{name} must hold Scenario objects, not {type(item).__name__}")
    return scenarios


def one_scenario(value: Any) -> Scenario:
    """Return `value`, if it is a scenario."""
    if not isinstance(value, Scenario):
        raise ValueError(f"scenario must be a Scenario, not {type(value).__name__}")
    return value


class OneOrMany(Protocol[T]):
    """A function that gives one result for a scenario, and a list for a list."""

    @overload
    def __call__(self, scenario: Scenario, *args: Any, **options: Any) -> T: ...
    @overload
    def __call__(self, scenario: Iterable[Scenario], *args: Any, **options: Any) -> list[T]: ...


def one_or_many(function: Callable[..., list[T]]) -> OneOrMany[T]:
    """Let a function of a list of scenarios take a single scenario too."""

    @functools.wraps(function)
    def wrapper(scenario: Any, *args: Any, **options: Any) -> Any:
        if isinstance(scenario, Iterable):
            return function(scenario_list("scenario", scenario), *args, **options)
        return function([one_scenario(scenario)], *args, **options)[0]

    return cast(OneOrMany[T], wrapper)
