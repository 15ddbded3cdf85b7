import statistics
from functools import partial

from bench import Bench, Knobs, pinned
from graph_file import GraphFile
from results import PartResult
from timing import best_of_turns

CASES = (("ogbl-ddi", 16), ("tolokers", 128), ("soc-slashdot0902", 64), ("cnr-2000", 16))
PAPER_KNOBS = ("ps", "dist", "wpb")
FINALISTS = 2
TURNS = 11

METHOD = f"""
    The tuner starts with an empty cache, and the sweep times every setting of ps, dist and wpb.
    The least of so many times is partly luck, so the tuner's choice and the sweep's {FINALISTS}
    best are then timed again in {TURNS} turns, and their best medians are compared, in ms."""


def describe(knobs: Knobs) -> str:
    return ", ".join(str(knobs[name]) for name in PAPER_KNOBS)


def time_in_turn(bench: Bench, graph: GraphFile, width: int, settings: list[Knobs]) -> list[float]:
    def time(knobs: Knobs) -> float:
        return bench.aggregate(graph, "--dim", width, *pinned(knobs))["ms"]

    times = best_of_turns({str(knobs): partial(time, knobs) for knobs in settings}, TURNS)
    return [times[str(knobs)] for knobs in settings]


def measure(bench: Bench, result: PartResult) -> None:
    table = result.table("tuner", "The tuner against a full sweep", METHOD)
    ratios, counts = [], []
    for name, width in CASES[:1] if bench.quick else CASES:
        graph = bench.graph(name)
        report = bench.aggregate(graph, "--dim", width, "--sweep", repeat=3,
                                 settings={"MGG_CACHE": str(bench.scratch / "tuner-cache")})
        sweep = sorted(report["sweep"], key=lambda trial: trial["ms"])
        finalists = [trial["knobs"] for trial in sweep[:FINALISTS]]
        chosen, *others = time_in_turn(bench, graph, width, [report["knobs"], *finalists])
        best = min(others)
        ratios.append(chosen / best)
        counts.append(len({describe(trial["knobs"]) for trial in report["tuning"]}))
        table.add({"Graph": name, "Width": width, "Trials": counts[-1], "Swept": len(sweep),
                   "Chosen": describe(report["knobs"]),
                   "Best": describe(finalists[others.index(best)]), "Chosen (ms)": chosen,
                   "Best (ms)": best, "Worst swept (ms)": sweep[-1]["ms"], "Ratio": ratios[-1]})
    result.at_most(1.1, max(ratios), "The tuner's choice against a full sweep's best: the worst")
    result.at_most(10, statistics.fmean(counts), "The tuner's trials of ps, dist and wpb: the mean")
