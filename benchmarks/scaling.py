"""Models of any size n, with n + 1 states and a few steps for each. Their cost should be linear in n."""

from __future__ import annotations

from collections.abc import Callable

_CONTROLS = """\
ctrl Room = 0; atomic ctrl Token = 0; atomic ctrl In = 1; atomic ctrl Out = 1; atomic ctrl Free = 0;
atomic ctrl Bound = 1; atomic fun ctrl Item(k) = 0; atomic fun ctrl Taken(k) = 0; atomic fun ctrl At(k) = 0;
"""


def _model(size: int, start: str, rules: str, listed: str) -> str:
    system = f"begin sbrs int i = [0:1:{size - 1}]; init start; rules = [{{{listed}}}]; end"
    return f"{_CONTROLS}{rules}\nbig start = {start};\n{system}\n"


def _items(size: int) -> str:
    return f"par(k in [0:1:{size - 1}], Item(k))"


def one_of_many_siblings(size: int) -> str:
    return _model(size, f"Token | {_items(size)}", "fun react take(k) = Token | Item(k) -[1]-> Taken(k);", "take(i)")


def siblings_in_turn(size: int) -> str:
    rule = "fun react take(k) = Item(k) | At(k) -[1]-> Taken(k) | At(k + 1);"
    return _model(size, f"At(0) | {_items(size)}", rule, "take(i)")


def walk_along_links(size: int) -> str:
    rooms = f"par(k in [0:1:{size}], Room.(In{{door[k]}} | Out{{door[k + 1]}} | (k == 0 ? Token : 1)))"
    rule = """react go = Room.(Token | Out{d} | id) || Room.(In{d} | id)
      -[1]-> Room.(Out{d} | id) || Room.(Token | In{d} | id);"""
    return _model(size, rooms, rule, "go")


def rules_written_out(size: int) -> str:
    rules = "\n".join(f"react step{k} = At({k}) -[1]-> At({k + 1});" for k in range(size))
    return _model(size, "At(0)", rules, ", ".join(f"step{k}" for k in range(size)))


def rules_spelled_out(size: int) -> str:
    """No match can read k off k * k, so each member of the family becomes a rule."""
    return _model(size, "At(0)", "fun react step(k) = At(k * k) -[1]-> At((k + 1) * (k + 1));", "step(i)")


def binding_in_pairs(size: int) -> str:
    rules = """react bind = Free | Free -[1]-> /x (Bound{x} | Bound{x});
      react part = /x (Bound{x} | Bound{x}) -[1]-> Free | Free;"""
    return _model(size, f"par({2 * size}, Free)", rules, "bind, part")


SHAPES: dict[str, Callable[[int], str]] = {
    shape.__name__.replace("_", "-"): shape
    for shape in (
        one_of_many_siblings,
        siblings_in_turn,
        walk_along_links,
        rules_written_out,
        rules_spelled_out,
        binding_in_pairs,
    )
}
