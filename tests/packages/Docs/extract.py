"""Writes each C# block of some Markdown files as a program of its own.

A block fenced as "csharp continued" is added to the program before it.
"""

import re
import sys
from pathlib import Path

BLOCK = re.compile(r"^ *```(?:csharp|cs|c#)( continued)?\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
USING = re.compile(r"^using (?:static )?[\w.]+;$", re.MULTILINE)


def programs(page: Path) -> list[str]:
    text = page.read_text(encoding="utf-8")
    bodies: list[str] = []
    for block in BLOCK.finditer(text):
        line = text.count("\n", 0, block.start(2)) + 1
        if not block[1]:
            bodies.append("")
        bodies[-1] += f'#line {line} "{page}"\n{block[2]}'
    return ["\n".join([*sorted(set(USING.findall(body))), USING.sub("", body)]) for body in bodies]


def main(folder: Path, pages: list[Path]) -> None:
    found = [program for page in pages for program in programs(page)]
    if not found:
        sys.exit("No C# block was found.")
    folder.mkdir(exist_ok=True)
    for number, program in enumerate(found):
        (folder / f"Example{number}.cs").write_text(program, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name).resolve() for name in sys.argv[2:]])
