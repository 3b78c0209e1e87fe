"""The chain of the virus study's grid.big, written for other tools as their users would write it."""

from __future__ import annotations

from itertools import product

Host = tuple[int, int]

_MAUDE = """\
mod GRID is
  protecting NAT .
  sorts Status Ports Net .
  subsort Nat < Ports .
  ops safe attacked infected : -> Status [ctor] .
  op none : -> Ports [ctor] .
  op _,_ : Ports Ports -> Ports [ctor assoc comm id: none] .
  op host : Status Ports -> Net [ctor] .
  op __ : Net Net -> Net [ctor assoc comm] .
  var L : Nat .
  vars P Q : Ports .
  rl [attack] : host(infected, (L, P)) host(safe, (L, Q)) => host(infected, (L, P)) host(attacked, (L, Q)) .
  rl [infect] : host(attacked, P) => host(infected, P) .
  rl [detect] : host(attacked, P) => host(safe, P) .
endm
"""


def _neighbours(rows: int, columns: int) -> dict[Host, list[Host]]:
    hosts = [(row, column) for row, column in product(range(rows), range(columns))]
    return {a: [b for b in hosts if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1] for a in hosts}


def _name(host: Host) -> str:
    return f"h{host[0]}_{host[1]}"


def maude_model(rows: int, columns: int) -> str:
    """Searches for the states without a successor, which takes it through all. Links are numbers."""
    links: dict[frozenset[Host], int] = {}
    hosts = []
    for host, neighbours in _neighbours(rows, columns).items():
        ports = ", ".join(str(links.setdefault(frozenset([host, other]), len(links))) for other in neighbours)
        hosts.append(f"host({'safe' if any(host) else 'infected'}, ({ports}))")
    return f"{_MAUDE}search {' '.join(hosts)} =>! N:Net .\nquit\n"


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
