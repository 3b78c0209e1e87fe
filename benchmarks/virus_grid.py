"""A virus spreading over a grid of hosts, as a bigraph model and as a hand-written PRISM model of the same chain."""

from __future__ import annotations

from itertools import product

Host = tuple[int, int]

_RULES = """\
ctrl Safe = 0;
ctrl Attacked = 0;
ctrl Infected = 0;
atomic ctrl Wire = 1;

react attack = Infected.(Wire{x} | id) || Safe.(Wire{x} | id)
  -[1.0]-> Infected.(Wire{x} | id) || Attacked.(Wire{x} | id);
react infect = Attacked -[1.0]-> Infected;
react detect = Attacked -[5.0]-> Safe;
"""


def _neighbours(rows: int, columns: int) -> dict[Host, list[Host]]:
    hosts = [(row, column) for row, column in product(range(rows), range(columns))]
    return {a: [b for b in hosts if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1] for a in hosts}


def _name(host: Host) -> str:
    return f"h{host[0]}_{host[1]}"


def big_model(rows: int, columns: int) -> str:
    hosts = []
    for host, neighbours in _neighbours(rows, columns).items():
        wires = " | ".join(f"Wire{{{_name(min(host, other))}_{_name(max(host, other))}}}" for other in neighbours)
        hosts.append(f"{'Safe' if any(host) else 'Infected'}.({wires})")
    grid = "\n  | ".join(hosts)
    return f"""{_RULES}
big grid = {grid};
big all_infected = par({len(hosts)}, Infected);

begin pbrs
  init grid;
  rules = [{{attack, infect, detect}}];
  preds = {{all_infected}};
end
"""


def prism_model(rows: int, columns: int, kind: str = "dtmc") -> str:
    """A host is 0 when safe, 1 when attacked and 2 when infected.

    A dtmc picks evenly among its enabled commands, so the move of weight 5 is written five times.
    The ctmc has the weights as rates. Its embedded chain is the dtmc, and Storm builds it faster.
    """
    grid = _neighbours(rows, columns)
    lines = [kind, "module grid"]
    lines += [f"  {_name(host)} : [0..2] init {0 if any(host) else 2};" for host in grid]
    for host, neighbours in grid.items():
        name = _name(host)
        lines += [f"  [] {name}=0 & {_name(other)}=2 -> ({name}'=1);" for other in neighbours]
        if kind == "dtmc":
            lines += [f"  [] {name}=1 -> ({name}'={outcome});" for outcome in (2, 0, 0, 0, 0, 0)]
        else:
            lines.append(f"  [] {name}=1 -> 1 : ({name}'=2) + 5 : ({name}'=0);")
    lines += ["endmodule", f'label "all_infected" = {" & ".join(f"{_name(host)}=2" for host in grid)};', ""]
    return "\n".join(lines)
