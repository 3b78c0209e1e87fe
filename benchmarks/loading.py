"""Measures the time and memory that it takes to load large models, at one size and at a tenth of it.

    python benchmarks/loading.py [--size 100000] [--only network]

Each figure is for a whole process, which ends with the initial state and the rules, before any exploring.
"""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from timing import timed

LOAD = "import sys, big2prism; big2prism.load(sys.argv[1])"
HOSTS = """
ctrl Well = 0;  ctrl Sick = 0;  atomic ctrl Jack = 1;
react spread = Well.(Jack{w} | id) || Sick.(Jack{w} | id) -[1]-> Sick.(Jack{w} | id) || Sick.(Jack{w} | id);
"""


def network(hosts: int, folder: Path) -> str:
    """A random graph with three times as many edges as hosts, from a table."""
    rng = random.Random(1)
    with open(folder / "edges.csv", "w") as table:
        table.write("source,target\n")
        for host in range(hosts):
            table.writelines(f"{host},{(host + far) % hosts}\n" for far in rng.sample(range(1, hosts // 2), 3))
    return f"""{HOSTS}
        table edges(source, target) = "edges.csv";
        fun big jacks(i) = par((a, b) in edges if a == i or b == i, Jack{{e[a, b]}});
        big start = /e[] par(i in [0:1:{hosts - 1}], (i == 0 ? Sick.jacks(i) : Well.jacks(i)));
        begin sbrs  init start;  rules = [ {{spread}} ];  end"""


def siblings(size: int, folder: Path) -> str:
    """Distinct nodes side by side, written out one by one."""
    start = " | ".join(f"Agent({number})" for number in range(size))
    return f"atomic fun ctrl Agent(i) = 0;  big start = {start};  begin brs  init start;  rules = [];  end"


def rules(size: int, folder: Path) -> str:
    """Rules written out one by one."""
    numbers = range(size)
    written = "".join(f"react step{n} = At({n}) -[1]-> At({n + 1});\n" for n in numbers)
    listed = ", ".join(f"step{n}" for n in numbers)
    system = f"begin pbrs  init start;  rules = [{{{listed}}}];  end"
    return f"atomic fun ctrl At(k) = 0;\n{written} big start = At(0);  {system}"


MODELS = {"network": network, "siblings": siblings, "rules": rules}


def main() -> None:
    parser = argparse.ArgumentParser(description="Times the loading of large models.")
    parser.add_argument("--size", type=int, default=100_000)
    parser.add_argument("--only", choices=MODELS)
    options = parser.parse_args()
    print("| model | size | processor time | peak memory |\n| --- | --- | --- | --- |")
    for name in [options.only] if options.only else MODELS:
        for size in (options.size // 10, options.size):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "model.big")
                path.write_text(MODELS[name](size, Path(folder)))
                timing = timed([sys.executable, "-c", LOAD, str(path)], "cpu")
            print(f"| {name} | {size:,} | {timing.seconds:.1f} s | {timing.megabytes:,.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
