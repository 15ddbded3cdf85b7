from dataclasses import dataclass, field

from bench import PRODUCTS, REDDIT, Bench, Knobs, pinned
from results import PartResult, Row

WIDTH = 64
GRAPHS = (REDDIT, PRODUCTS, "cnr-2000", "ogbl-ddi")

METHOD = f"""
    How many times longer an aggregation of width {WIDTH} takes with one technique off, and the
    other knobs as they were tuned. An empty cell means that the tuner had turned it off already.
    Sparse features and skipped rows are the 'no shortcuts' columns of the tables of epochs."""


@dataclass
class Switch:
    knobs: Knobs = field(default_factory=dict)
    options: tuple[str, ...] = ()
    settings: dict[str, str] = field(default_factory=dict)


SWITCHES = {
    "Source tiles with 16-bit ids": Switch(knobs={"tile": 0}),
    "Prefetch": Switch(knobs={"dist": 1}),
    "Huge pages": Switch(settings={"MGG_HUGE_PAGES": "0"}),
    "Reordering": Switch(options=("--reorder", "none")),
}


def measure(bench: Bench, result: PartResult) -> None:
    rows: dict[str, Row] = {name: {"Technique": name} for name in SWITCHES}
    for graph in map(bench.graph, GRAPHS):
        tuned = bench.tuned_knobs(graph, WIDTH)

        def time(switch: Switch) -> float:
            return bench.aggregate(graph, "--dim", WIDTH, *pinned(tuned | switch.knobs),
                                   *switch.options, settings=switch.settings)["ms"]

        with_all = time(Switch())
        for name, switch in SWITCHES.items():
            already_off = switch.knobs and switch.knobs.items() <= tuned.items()
            rows[name][graph.name] = None if already_off else time(switch) / with_all
    table = result.table("techniques", "What each technique contributes", METHOD)
    for row in rows.values():
        table.add(row)
