"""What a part of the benchmark found, and the file that keeps it."""
import json
import operator
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path

VERSION = 1

Cell = str | int | float | None
Row = dict[str, Cell]


def show(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if abs(cell) >= 1000 else f"{cell:#.3g}".rstrip(".")
    return "" if cell is None else str(cell)


@dataclass
class Table:
    name: str
    title: str
    method: str
    rows: list[Row] = field(default_factory=list)

    def add(self, row: Row) -> None:
        self.rows.append(row)
        print(", ".join(f"{key} {show(cell)}" for key, cell in row.items()), file=sys.stderr)


@dataclass
class Target:
    measure: str
    relation: str  # "at least" or "at most"
    bound: float
    result: float

    @property
    def met(self) -> bool:
        holds = {"at least": operator.ge, "at most": operator.le}[self.relation]
        return holds(round(self.result, 9), self.bound)


@dataclass
class PartResult:
    machine: str
    seconds: float = 0
    tables: list[Table] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)

    def table(self, name: str, title: str, method: str) -> Table:
        self.tables.append(Table(name, title, " ".join(method.split())))
        return self.tables[-1]

    def at_least(self, bound: float, result: float, measure: str) -> None:
        self.targets.append(Target(measure, "at least", bound, result))

    def at_most(self, bound: float, result: float, measure: str) -> None:
        self.targets.append(Target(measure, "at most", bound, result))

    def save(self, path: Path) -> None:
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps({"version": VERSION, **asdict(self)}, indent=1))
        partial.replace(path)

    @staticmethod
    def load(path: Path) -> "PartResult":
        stored = json.loads(path.read_text())
        if stored.get("version") != VERSION:
            raise SystemExit(f"{path}: not a result of version {VERSION}; remove it")
        return PartResult(stored["machine"], stored["seconds"],
                          [Table(**table) for table in stored["tables"]],
                          [Target(**target) for target in stored["targets"]])
