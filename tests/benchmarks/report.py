"""Turns the parts' results into report.md, CSV files and a chart."""
import csv
from pathlib import Path

from results import PartResult, Row, Table, show


def markdown(rows: list[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *([*map(show, row.values())] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def write_csv(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def draw(path: Path, tables: dict[str, Table]) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    panels = [(tables[name], key, label, title) for name, key, label, title in (
        ("aggregation", "Width", "width {}", "Aggregation: times faster than the fastest peer"),
        ("small-epochs", "Model", "{}", "Training epoch: times faster than PyTorch"),
    ) if name in tables]
    if not panels:
        return
    figure = Figure(figsize=(10, 3.2 * len(panels)), layout="constrained")
    for axes, (table, key, label, title) in zip(
            figure.subplots(len(panels), squeeze=False).flat, panels):
        graphs = list(dict.fromkeys(str(row["Graph"]) for row in table.rows))
        series = sorted({row[key] for row in table.rows}, key=lambda value: f"{value:>9}")
        width = 0.85 / len(series)
        for number, value in enumerate(series):
            rows = [row for row in table.rows if row[key] == value]
            shift = (number - (len(series) - 1) / 2) * width
            bars = axes.bar([graphs.index(str(row["Graph"])) + shift for row in rows],
                            [row["Speedup"] for row in rows], width, label=label.format(value))
            axes.bar_label(bars, fmt="%.1f", fontsize=8)
        axes.set_xticks(range(len(graphs)), [name.replace("size", "size\n(synthetic)")
                                             for name in graphs], fontsize=8)
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mgg"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def write(folder: Path, results: dict[str, PartResult], quick: bool) -> str:
    """Returns the table of targets."""
    tables = {table.name: table for result in results.values() for table in result.tables}
    targets: list[Row] = [
        {"Measure": target.measure, "Target": f"{target.relation} {target.bound:g}",
         "Result": target.result, "Met": "yes" if target.met else "no"}
        for result in results.values() for target in result.targets]
    machines = sorted({result.machine for result in results.values()})
    times = ", ".join(f"{part} {result.seconds:.0f} s" for part, result in results.items())
    text = ["# Benchmark results", f"Machine: {'; also '.join(machines)}. Run time: {times}."]
    if quick:
        text.append("**This was a quick run on small inputs. Its figures mean little.**")

    summary = markdown(targets) if targets else ""
    if targets:
        text += ["## Targets", summary]
        write_csv(folder / "targets.csv", targets)
    for table in tables.values():
        text += [f"## {table.title}", table.method, markdown(table.rows)]
        write_csv(folder / f"{table.name}.csv", table.rows)
    (folder / "report.md").write_text("\n\n".join(text) + "\n")
    draw(folder / "speed.svg", tables)
    return summary
