"""How long a long table takes to load. Alone, this file also runs against an older checkout."""

import random
import tempfile
import time
from pathlib import Path

import mkp

SPELLINGS = {"whole numbers": "{:.0f}", "decimals": "{:.2f}", "money": '"${:,.2f}"', "computed": "{!r}"}


def tables(rows: int = 200_000) -> None:
    """Load a CSV with a name, a category, a profit and three resources, in CPU time."""
    print("\n| cells | load |\n| --- | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for label, spelling in SPELLINGS.items():
            path = Path(folder, "table.csv")
            path.write_text(_table(10, spelling))
            mkp.load(path)  # the imports are not what is measured
            path.write_text(_table(rows, spelling))
            started = time.process_time()
            mkp.load(path)
            print(f"| {label} | {time.process_time() - started:.2f} s |", flush=True)


def _table(rows: int, spelling: str) -> str:
    rng = random.Random(0)
    lines = ["item,region,profit,budget,hours,space"]
    for number in range(rows):
        amounts = (spelling.format(rng.uniform(1, 10_000)) for _ in range(4))
        lines.append(f"Project {number},R{rng.randrange(50)},{','.join(amounts)}")
    return "\n".join([*lines, "capacity,,,1000000,1000000,1000000\n"])


if __name__ == "__main__":
    tables()
