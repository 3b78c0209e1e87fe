"""The models of the simulation benchmark, each in the .big language and in Kappa, for any number of agents."""

from __future__ import annotations

from collections.abc import Callable
from math import isqrt
from typing import NamedTuple

_SIDES = ("n", "e", "s", "w")
_ROOMS = 10


class Twin(NamedTuple):
    """One Markov chain in both languages. Kappa is None where it cannot say it."""

    big: str
    kappa: str | None


def _system(rules: str, counted: str) -> str:
    return f"big seen = {counted}; begin sbrs init start; rules = [ {rules} ]; preds = {{seen}}; end"


def lattice(agents: int) -> Twin:
    """Hosts on a torus catch from a neighbour, mend, and lose their immunity. One in five starts ill."""
    side = isqrt(agents)
    big = f"""
        ctrl S = 0; ctrl I = 0; ctrl R = 0; atomic ctrl Jack = 1; int n = {side};
        react catch = S.(Jack{{w}} | id) || I.(Jack{{w}} | id) -[1.0]-> I.(Jack{{w}} | id) || I.(Jack{{w}} | id);
        react mend = I -[1.0]-> R;
        react wane = R -[1.0]-> S;
        fun big jacks(x, y) = Jack{{h[x, y]}} | Jack{{h[(x + 1) % n, y]}} | Jack{{v[x, y]}} | Jack{{v[x, (y + 1) % n]}};
        big start = /h[] /v[] par(x in [0:1:n - 1], y in [0:1:n - 1],
                                  ((x + 2 * y) % 5 == 0 ? I.jacks(x, y) : S.jacks(x, y)));
        {_system("{catch, mend, wane}", "I")}"""

    def host(x: int, y: int) -> str:
        across = [2 * (column % side * side + y) for column in (x, x + 1)]
        along = [2 * (x * side + row % side) + 1 for row in (y, y + 1)]
        state = "s" if (x + 2 * y) % 5 else "i"
        return f"H(x{{{state}}}, w[{across[0]}], e[{across[1]}], n[{along[0]}], s[{along[1]}])"

    facing = zip(_SIDES, _SIDES[2:] + _SIDES[:2], strict=True)
    kappa = [
        "%agent: H(x{s i r}, n, e, s, w)",
        *(f"H(x{{s/i}}, {ours}[1]), H(x{{i}}, {theirs}[1]) @ 1" for ours, theirs in facing),
        "%obs: 'seen' |H(x{i})|",
        "H(x{i/r}) @ 1",
        "H(x{r/s}) @ 1",
        "%init: 1 " + ", ".join(host(x, y) for x in range(side) for y in range(side)),
    ]
    return Twin(big, "\n".join(kappa))


def ring(agents: int) -> Twin:
    """Hosts in a ring infect their neighbours and heal. Every other one starts sick."""
    big = f"""
        ctrl Well = 0; ctrl Sick = 0; atomic ctrl Jack = 1; int n = {agents};
        react spread = Well.(Jack{{w}} | id) || Sick.(Jack{{w}} | id)
             -[1.0]-> Sick.(Jack{{w}} | id) || Sick.(Jack{{w}} | id);
        react heal = Sick -[0.5]-> Well;
        fun big jacks(i) = Jack{{e[i]}} | Jack{{e[(i + 1) % n]}};
        big start = /e[] par(i in [0:1:n - 1], (i % 2 == 0 ? Sick.jacks(i) : Well.jacks(i)));
        {_system("{spread, heal}", "Sick")}"""
    hosts = (f"H(x{{{'sw'[i % 2]}}}, l[{i}], r[{(i + 1) % agents}])" for i in range(agents))
    kappa = f"""
        %agent: H(x{{w s}}, l, r)
        H(x{{w/s}}, l[1]), H(x{{s}}, r[1]) @ 1
        H(x{{w/s}}, r[1]), H(x{{s}}, l[1]) @ 1
        H(x{{s/w}}) @ 0.5
        %obs: 'seen' |H(x{{s}})|
        %init: 1 {", ".join(hosts)}"""
    return Twin(big, kappa)


def enzymes(agents: int) -> Twin:
    """As many enzymes as substrates bind by closed links, and part with or without a product, which decays."""
    bind = f"{1 / agents:.12f}"
    big = f"""
        atomic ctrl E = 1; atomic ctrl S = 1; atomic ctrl P = 1;
        react bind = /x E{{x}} | /y S{{y}} -[{bind}]-> /z (E{{z}} | S{{z}});
        react part = /z (E{{z}} | S{{z}}) -[1.0]-> /x E{{x}} | /y S{{y}};
        react make = /z (E{{z}} | S{{z}}) -[1.0]-> /x E{{x}} | /y P{{y}};
        react decay = /y P{{y}} -[1.0]-> /y S{{y}};
        big start = par({agents}, /x E{{x}}) | par({agents}, /y S{{y}});
        {_system("{bind, part, make, decay}", "P{x}")}"""
    kappa = f"""
        %agent: E(b)
        %agent: S(b, x{{s p}})
        E(b[./1]), S(b[./1], x{{s}}) @ {bind}
        E(b[1/.]), S(b[1/.], x{{s}}) @ 1
        E(b[1/.]), S(b[1/.], x{{s/p}}) @ 1
        S(b[.], x{{p/s}}) @ 1
        %obs: 'seen' |S(x{{p}})|
        %init: {agents} E(b[.])
        %init: {agents} S(b[.], x{{s}})"""
    return Twin(big, kappa)


def rooms(agents: int) -> Twin:
    """An epidemic among people who walk through a ring of rooms. In Kappa, each room has rules of its own."""
    each, infect = agents // _ROOMS, f"{2 * _ROOMS / agents:.12f}"
    big = f"""
        ctrl Room = 0; ctrl Person = 0; atomic ctrl Door = 1; atomic ctrl S = 0; atomic ctrl I = 0; atomic ctrl R = 0;
        react infect = Person.S | Person.I -[{infect}]-> Person.I | Person.I;
        react recover = Person.I -[1.0]-> Person.R;
        react wane = Person.R -[1.0]-> Person.S;
        react move = (Person | Door{{d}}) || Door{{d}} -[0.25]-> Door{{d}} || (Person | Door{{d}});
        big start = /d[] par(k in [0:1:{_ROOMS - 1}], Room.(Door{{d[k]}} | Door{{d[(k + 1) % {_ROOMS}]}}
                             | par({each - each // 5}, Person.S) | par({each // 5}, Person.I)));
        {_system("{infect, recover, wane, move}", "I")}"""
    kappa = [f"%agent: P(x{{s i r}}, room{{{' '.join(f'r{k}' for k in range(_ROOMS))}}})"]
    kappa += ["P(x{i/r}) @ 1", "P(x{r/s}) @ 1", "%obs: 'seen' |P(x{i})|"]
    for k in range(_ROOMS):
        kappa.append(f"P(x{{s/i}}, room{{r{k}}}), P(x{{i}}, room{{r{k}}}) @ {infect}")
        kappa += [f"P(room{{r{k}/r{(k + step) % _ROOMS}}}) @ 0.25" for step in (1, -1)]
        kappa.append(f"%init: {each - each // 5} P(x{{s}}, room{{r{k}}})")
        kappa.append(f"%init: {each // 5} P(x{{i}}, room{{r{k}}})")
    return Twin(big, "\n".join(kappa))


def numbered(agents: int) -> Twin:
    """Agents that each have a number of their own infect one another, and recover."""
    big = f"""
        atomic fun ctrl S(i) = 0; atomic fun ctrl I(i) = 0;
        fun react infect(i, j) = S(i) | I(j) -[{2 / agents:.12f}]-> I(i) | I(j);
        fun react recover(i) = I(i) -[1.0]-> S(i);
        big start = par(i in [1:1:{agents}], (i % 2 == 0 ? I(i) : S(i)));
        {_system("{infect, recover}", "I(2)")}"""
    return Twin(big, None)


MODELS: dict[str, Callable[[int], Twin]] = {
    model.__name__: model for model in (lattice, ring, enzymes, rooms, numbered)
}
