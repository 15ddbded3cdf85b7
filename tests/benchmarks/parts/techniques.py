from dataclasses import dataclass, field
from functools import partial

from bench import PRODUCTS, REDDIT, Bench, Knobs, Report, pinned
from results import PartResult, Row
from timing import TURNS, best_of_turns

WIDTH = 64
GRAPHS = (REDDIT, PRODUCTS, "cnr-2000", "ogbl-ddi")

METHOD = f"""
    How many times longer an aggregation of width {WIDTH} takes with one technique off, and the
    other knobs as they were tuned: the best median of {TURNS} turns. An empty cell means that Mgg
    does not use it on that graph. Without tiles, no sums are shared either.
    Sparse features and skipped rows are the 'no shortcuts' columns of the tables of epochs."""


@dataclass
class Switch:
    knobs: Knobs = field(default_factory=dict)
    options: tuple[str, ...] = ()
    settings: dict[str, str] = field(default_factory=dict)


NO_REORDERING = Switch(options=("--reorder", "none"))
SWITCHES = {
    "Source tiles with 16-bit ids": Switch(knobs={"tile": 0}),
    "Column panels": Switch(knobs={"panel": 0}),
    "Sums of shared neighbours": Switch(knobs={"share": 0}),
    "Non-temporal stores": Switch(knobs={"stream": 0}),
    "Work balanced by edges": Switch(options=("--no-partitioning",)),
    "Prefetch": Switch(knobs={"dist": 1}),
    "Huge pages": Switch(settings={"MGG_HUGE_PAGES": "0"}),
    "Reordering": NO_REORDERING,
}


def measure(bench: Bench, result: PartResult) -> None:
    rows: dict[str, Row] = {name: {"Technique": name} for name in SWITCHES}
    for graph in map(bench.graph, GRAPHS):
        tuned = bench.tuned_knobs(graph, WIDTH)

        def run(switch: Switch) -> Report:
            return bench.aggregate(graph, "--dim", WIDTH, *pinned(tuned | switch.knobs),
                                   *switch.options, settings=switch.settings)

        def time(switch: Switch) -> float:
            return run(switch)["ms"]

        def is_used(switch: Switch) -> bool:
            if switch is NO_REORDERING:
                return run(Switch())["reordering"] != "none"
            return not (switch.knobs and switch.knobs.items() <= tuned.items())

        without = {name: partial(time, switch) for name, switch in SWITCHES.items()
                   if is_used(switch)}
        times = best_of_turns({"all": partial(time, Switch()), **without})
        for name, row in rows.items():
            row[graph.name] = times[name] / times["all"] if name in without else None
    table = result.table("techniques", "What each technique contributes", METHOD)
    for row in rows.values():
        table.add(row)
