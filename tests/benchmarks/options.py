"""The command line of run.sh, which checks it here before it installs or builds anything."""
import argparse
from pathlib import Path

PARTS = {
    "aggregation": "against MKL, GraphBLAS, SciPy and PyTorch",
    "large_epochs": "GCN and GIN at Reddit's size against MKL; planning, tuning and memory",
    "small_epochs": "every model on Cora, Pubmed and tolokers against PyTorch",
    "ranks": "ranks against threads",
    "bf16": "its speed and accuracy against fp32",
    "tuner": "its choice against a full sweep",
    "techniques": "what each one contributes",
    "accuracy": "five models on Cora, Pubmed and BlogCatalog",
    "sizes": "training at five of the paper's full sizes; the memory of 4 ranks",
    "many_edges": "one aggregation over more than 2^31 edges",
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="run.sh", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Writes report.md, a CSV file per table, and speed.svg. A second run with the\n"
                    "same --out measures only the parts that are missing there.",
        epilog="parts:\n" + "".join(f"  {name:14}{text}\n" for name, text in PARTS.items())
               + "\nMGG_EXECUTABLE names an mgg to time in place of a new build.")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR",
                        help="the folder of public data sets")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR",
                        help="where results go; graphs are kept in its folder 'graphs'")
    parser.add_argument("--only", action="append", choices=PARTS, metavar="PART",
                        help="measure this part, even if it is done; may be repeated")
    parser.add_argument("--quick", action="store_true",
                        help="try every step on small inputs; the figures mean little")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"--data: {options.data} is not a folder")
    return options


if __name__ == "__main__":
    parse()
