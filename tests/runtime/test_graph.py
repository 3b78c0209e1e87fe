"""The node graph as an engine for exploring: many ports, like nodes, and states that hashing cannot tell apart."""

from math import comb

from big2prism_runtime.graph.engine import GraphEngine
from runtime.exploring import Run, counts, model

PORTS = [f"x{port}" for port in range(12)]


def hub_model(start, rule):
    return f"""atomic ctrl Hub = 12; atomic ctrl Busy = 12; atomic ctrl L = 1; atomic ctrl K = 1;
        react r = {rule}; big start = {start}; begin sbrs init start; rules = [{{r}}]; end"""


def test_twelve_ports_that_stay_together_are_dealt_once():
    ports = ", ".join(PORTS)
    run = Run(hub_model(f"Hub{{{ports}}}", f"Hub{{{ports}}} -[1]-> Busy{{{ports}}}"), GraphEngine)
    assert (run.known, counts(run)) == (2, [1])


def test_one_of_twelve_ports_is_each_in_turn():
    ports, others = ", ".join(PORTS), ", ".join(PORTS[1:])
    run = Run(hub_model(f"Hub{{{ports}}}", f"Hub{{{ports}}} -[1]-> K{{x0}} | {{{others}}}"), GraphEngine)
    assert run.known == 13 and [12 * count for count in counts(run)] == [1] * 12


def test_a_star_of_twelve_like_leaves():
    star = f"Hub{{{', '.join(PORTS)}}} | " + " | ".join(f"L{{{port}}}" for port in PORTS)
    run = Run(hub_model(star, f"{star} -[1]-> {star.replace('L', 'K')}"), GraphEngine)
    assert (run.known, counts(run)) == (2, [1])


def test_like_nodes_on_unlike_ones_cost_their_subsets():
    start = " | ".join(f"A.C({i})" for i in range(14))
    run = Run(model(start, "par(13, A) -[1.0]-> par(13, B)"), GraphEngine)
    assert counts(run) == [1] * comb(14, 13)


def test_a_long_ring_differs_from_two_short_ones():
    def ring(size):
        return f"/e[] par(i in [1:1:{size}], M{{e[i % {size}], e[(i + 1) % {size}]}})"

    rules = [f"X -[1.0]-> {ring(12)}", f"X -[1.0]-> {ring(6)} | {ring(6)}", f"X -[1.0]-> {ring(5)} | {ring(7)}"]
    run = Run(model("X", *rules, f"X -[1.0]-> {ring(7)} | {ring(5)}"), GraphEngine)
    assert (run.known, counts(run)) == (4, [1, 1, 1, 1])


def test_states_are_numbered_by_the_nodes_that_the_steps_take():
    shared = "(share Y by ([{0,1}], 2) in (A | B))"
    run = Run(model(f"L{{c}} | A.L{{b}} | L{{a}} | {shared}", "L{x} -[1.0]-> K{x}"), GraphEngine)
    names = [
        "".join(sorted(name for name, link in state.outer.items() if (("K", ()), (link,)) in nodes))
        for state in map(run.space.bigraph, range(run.known))
        for nodes in [list(zip(state.controls, state.ports, strict=True))]
    ]
    assert names == ["", "c", "a", "b", "ac", "bc", "ab", "abc"]
