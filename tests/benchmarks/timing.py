import math
import statistics
import time
from typing import Any, Callable, Iterable, Mapping

Run = Callable[[], object]
TURNS = 3


def once_ms(run: Run) -> float:
    start = time.perf_counter()
    run()
    return 1000 * (time.perf_counter() - start)


def repeats_for(milliseconds: float) -> int:
    """Enough for about a fifth of a second, and never fewer than 3."""
    return max(3, min(101, int(200 / milliseconds)))


def median_ms(run: Run, first_ms: float | None = None) -> float:
    """The first run, made here unless its time is given, only warms up."""
    repeats = repeats_for(first_ms or once_ms(run))
    return statistics.median(once_ms(run) for _ in range(repeats))


def race(runs: Mapping[str, Run],
         check: Callable[[str, Any], None] | None = None) -> dict[str, float]:
    """Median times, except that a single run of over a second settles a clear loser.

    `check` gets the result of each first run.
    """
    first = {}
    for name, run in runs.items():
        results = []
        first[name] = once_ms(lambda: results.append(run()))
        if check:
            check(name, results[0])
    hopeless = max(1000, 1.5 * min(first.values()))
    return {name: first[name] if first[name] > hopeless else median_ms(run, first[name])
            for name, run in runs.items()}


def best_of_turns(sides: Mapping[str, Callable[[], float]], turns: int = TURNS) -> dict[str, float]:
    """Each side's least time. Taking turns keeps a slow minute of the machine from hitting one."""
    rounds = [{name: measure() for name, measure in sides.items()} for _ in range(turns)]
    return {name: min(times[name] for times in rounds) for name in sides}


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(statistics.fmean(map(math.log, values)))
