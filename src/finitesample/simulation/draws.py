"""Drawing statistics in chunks, so that memory does not grow with their number."""

import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from finitesample._checks import as_numbers, check_count
from finitesample._types import Array, Seed

MAX_DRAWS = 10_000_000
PROGRESS_DELAY = 3.0
_OPEN_BARS: ContextVar[tuple[Any, ...]] = ContextVar("open_bars", default=())

# The chunks fix the order in which random numbers are used, so changing either
# constant changes every seeded result.
_FLOATS_PER_CHUNK = 2**20
_DRAWS_PER_CHUNK = 5_000

Simulator = Callable[[np.random.Generator, int], Array]


def check_draws(draws: object, *, least: int = 0) -> int:
    """Return the number of draws if it is within the limit."""
    return check_count("draws", draws, least=least, most=MAX_DRAWS)


def total_draws(samples: int, draws: int) -> int:
    """The number of draws that a batch needs, if that is within the limit."""
    total = samples * check_draws(draws)
    if total > MAX_DRAWS:
        raise ValueError(
            f"{samples:,} samples with {draws:,} draws each are past the limit. Use "
            "fewer draws, or pass the samples in smaller batches."
        )
    return total


class Progress(NamedTuple):
    """A bar, and the bars of the larger tasks that its work is part of."""

    bar: Any
    around: tuple[Any, ...]

    def update(self, done: int = 1) -> None:
        """A bar appears only when it is updated, so those around it are woken too."""
        self.bar.update(done)
        for bar in self.around:
            bar.update(0)


@contextmanager
def progress_bar(total: int, unit: str, progress: bool | None) -> Iterator[Progress]:
    """A bar that shows always, never, or (for None) once the work proves slow.

    None leaves that to the bar of a larger task, if there is one.
    """
    around = _OPEN_BARS.get()
    when: dict[str, Any] = {"disable": not progress}
    if progress is None and not around:
        when = {"delay": PROGRESS_DELAY, "leave": False}
    with tqdm(total=total, unit=unit, miniters=0, smoothing=0, **when) as bar:
        token = _OPEN_BARS.set(around if bar.disable else (*around, bar))
        try:
            yield Progress(bar, around)
        finally:
            _OPEN_BARS.reset(token)


def draw_in_chunks(
    simulate: Simulator,
    draws: int,
    rng: Seed,
    *,
    floats_per_draw: int = 1,
    progress: bool | None = False,
) -> Array:
    """Call ``simulate(rng, size)`` until it has given ``draws`` rows, one or more."""
    generator = np.random.default_rng(rng)
    chunk = min(max(_FLOATS_PER_CHUNK // floats_per_draw, 1), _DRAWS_PER_CHUNK)
    chunks = []
    with progress_bar(draws, "draw", progress) as bar:
        for done in range(0, draws, chunk):
            size = min(chunk, draws - done)
            chunks.append(simulate(generator, size))
            bar.update(size)
    return np.concatenate(chunks)


def checked_simulator(simulate: Callable[..., Any], *leading: object) -> Simulator:
    """A user's ``simulate(*leading, rng, size)``, with its output checked."""
    if not callable(simulate):
        raise TypeError(
            f"simulate must be a function, not a {type(simulate).__name__}. For "
            "statistics that are already drawn, use mc_pvalue."
        )

    def checked(rng: np.random.Generator, size: int) -> Array:
        values = as_numbers(simulate(*leading, rng, size), "What simulate returns")
        if values.shape != (size,):
            raise ValueError(
                f"simulate must return one statistic a draw: asked for size={size}, "
                f"it returned shape {values.shape}."
            )
        return values

    return checked


def child_seeds(rng: Seed, count: int) -> list[np.random.SeedSequence]:
    """Seeds of independent streams, each of which can be replayed at will."""
    entropy = np.random.default_rng(rng).integers(2**63, size=4)
    return np.random.SeedSequence(entropy.tolist()).spawn(count)


def rewound(seed: np.random.SeedSequence) -> np.random.SeedSequence:
    """A fresh copy of a seed, in case a user's function has spawned streams from it."""
    return np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)


def replayable(rng: Seed) -> Seed:
    """A seed that gives the same draws at every use."""
    generator = np.random.default_rng(rng)
    fixed = isinstance(rng, numbers.Integral | Sequence | np.random.SeedSequence)
    return rng if fixed else int(generator.integers(2**63))
