import math
import statistics
import time
from typing import Callable, Iterable

Run = Callable[[], object]


def once_ms(run: Run) -> float:
    start = time.perf_counter()
    run()
    return 1000 * (time.perf_counter() - start)


def repeats_for(milliseconds: float) -> int:
    """Enough for about a third of a second, and never fewer than 3."""
    return max(3, min(101, int(300 / milliseconds)))


def median_ms(run: Run, first_ms: float | None = None) -> float:
    """The first run, made here unless its time is given, only warms up."""
    repeats = repeats_for(first_ms or once_ms(run))
    return statistics.median(once_ms(run) for _ in range(repeats))


def race(runs: dict[str, Run]) -> dict[str, float]:
    """Median times, except that a single run of over a second settles a clear loser."""
    first = {name: once_ms(run) for name, run in runs.items()}
    hopeless = max(1000, 1.3 * min(first.values()))
    return {name: first[name] if first[name] > hopeless else median_ms(run, first[name])
            for name, run in runs.items()}


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(statistics.fmean(map(math.log, values)))
