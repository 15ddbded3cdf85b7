import importlib
import signal
import sys
import tempfile
import time
from pathlib import Path

import options
import peers
import report
from bench import Bench
from results import PartResult


def main() -> None:
    # So that the scratch folder, which can hold gigabytes, is removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    chosen = options.parse()
    out = chosen.out / "quick" if chosen.quick else chosen.out
    out.mkdir(parents=True, exist_ok=True)
    files = {part: out / f"{part}.json" for part in options.PARTS}
    machine = peers.describe_machine()
    peers.pytorch()
    failed = []
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        bench = Bench(chosen.data, chosen.out / "graphs", Path(scratch), chosen.quick)
        for part in chosen.only or [part for part, file in files.items() if not file.exists()]:
            print(f"== {part}", file=sys.stderr)
            start = time.monotonic()
            result = PartResult(machine)
            try:
                importlib.import_module(f"parts.{part}").measure(bench, result)
            except RuntimeError as error:
                print(f"{part} failed: {error}", file=sys.stderr)
                failed.append(part)
                continue
            result.seconds = time.monotonic() - start
            result.save(files[part])

    results = {part: PartResult.load(file) for part, file in files.items() if file.exists()}
    print(report.write(out, results, chosen.quick))
    if failed:
        sys.exit(f"These parts failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
