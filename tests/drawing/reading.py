"""Reads pictures as a person does: by what lies inside what, and where the green lines end."""

import html
import re
from itertools import count
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

import big2prism
from big2prism._drawing import graphviz
from runtime.naive import Big, Node

needs_graphviz = pytest.mark.skipif(not graphviz.is_installed(), reason="Graphviz is not installed")

HOSTILE = r"</text></script><img src=x onerror=alert(1)> &amp; &#0; \N \n ]]> --> {{ 1 }} é \ "

SENSORS = """
float w_f = 1.0; float w_r = 2.0;
atomic ctrl Station = 1; atomic ctrl Up = 1; atomic ctrl Down = 0;
react fail = Station{x} | Up{x} -[w_f]-> Station{x} | Down;
react recover = Station{x} | Down -[w_r]-> Station{x} | Up{x};
big start = /x (Station{x} | par(3, Up{x}));
big all_down = par(3, Down);
begin pbrs init start; rules = [{fail, recover}]; preds = {all_down}; end
"""

ENDLESS = """
atomic ctrl A = 0; atomic ctrl B = 0;
react grow = A -[2.5]-> A | B;
big start = A;
begin sbrs init start; rules = [{grow}]; end
"""

CHOICES = """
atomic ctrl A = 0; atomic ctrl Won = 0; atomic ctrl Lost = 0;
react win = A -[1]-> Won; react lose = A -[2]-> Lost; react stay = A -[1]-> A;
big start = A; big won = Won;
begin abrs init start; rules = [{win, lose, stay}]; actions = [play = {win, lose}, wait = {stay}]; preds = {won}; end
"""

ROOMS = """
fun ctrl Room(r) = 0; atomic fun ctrl Agent(a) = 0; atomic ctrl Desk = 0;
fun react move(a, r, s) = Room(r).(Agent(a) | id) | Room(s) -[1]-> Room(r) | Room(s).(Agent(a) | id);
big start = Room(0).(Agent(0) | Agent(1) | Agent(2) | Desk) | Room(1).Desk | Room(2).1;
begin pbrs init start; rules = [{move}]; end
"""

HOSTILE_MODEL = f"""
atomic fun ctrl S(x) = 0; atomic ctrl B = 0;
fun react r(x) = S(x) -[1]-> B | S("{HOSTILE}");
fun big p(x) = S(x);
big start = S("{HOSTILE}\\");
begin pbrs string s = {{"{HOSTILE}\\", "b"}}; init start; rules = [{{r(s)}}]; preds = {{p(s)}}; end
"""


def pipeline_of(text, **settings):
    return big2prism.loads(text, **settings)._pipeline


def svg_texts(svg):
    return [node.text.replace("\xa0", " ") for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


class Shape(NamedTuple):
    kind: str
    link: str
    text: str
    centre: complex
    size: complex

    def depth_of(self, point):
        """How far inside the point lies."""
        offset = point - self.centre
        return min(self.size.real / 2 - abs(offset.real), self.size.imag / 2 - abs(offset.imag))


_SHAPE = re.compile(
    r'\[class="(\w+) (\w+)[^"]*", (?:label="((?:[^"\\]|\\.)*)", )?pos="(.+?),(.+?)", width=(.+?), height=(.+?),'
)


def shapes(dot, *kinds):
    found = [
        Shape(
            kind,
            link,
            html.unescape(re.sub(r"\\(.)", r"\1", text)),
            complex(float(x), float(y)),
            72 * complex(float(width), float(height)),
        )
        for kind, link, text, x, y, width, height in _SHAPE.findall(dot)
    ]
    return [shape for shape in found if not kinds or shape.kind in kinds]


def curves(dot):
    """For each link, points along its lines that are under 2 points apart."""
    points = {}
    for text, link in re.findall(r'pen -> pen \[pos="(.+?)", class="(link\d+)', dot):
        path = [complex(*map(float, pair.split(","))) for pair in text.split()]
        for a, b, c, d in zip(path[::3], path[1::3], path[2::3], path[3::3], strict=False):
            count = int(abs(d - a)) + 1
            for t in (step / count for step in range(count + 1)):
                point = (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
                points.setdefault(link, []).append(point)
    return points


def wiring_faults(dot):
    """Where the lines of a picture would be misread."""
    lines, faults = curves(dot), []
    marks = shapes(dot, "port", "hub", "tag", "name")
    obstacles = [*shapes(dot, "node", "site", "proxy", "title", "times"), *marks]
    squares = {}
    for link, points in lines.items():
        ports = [mark.centre for mark in marks if mark.kind == "port" and mark.link == link]
        for shape in obstacles:
            holds_an_end = shape.kind == "node" and not shape.text and any(shape.depth_of(p) > 1 for p in ports)
            is_attached = shape.kind == "node" and any(abs(shape.depth_of(port)) < 0.3 for port in ports)
            allowed = 0.3 if is_attached or shape.kind in ("title", "times", "name") else -2
            if shape.link != link and not holds_an_end and any(shape.depth_of(p) > allowed for p in points):
                faults.append(f"{link} passes through {shape}")
        for point in points:
            squares.setdefault((point.real // 4, point.imag // 4), []).append((link, point))
    # Lines that cross are near each other for under 4 points either way.
    for link, points in lines.items():
        near = {}
        for position, point in enumerate(points):
            around = [(point.real // 4 + x, point.imag // 4 + y) for x in (-1, 0, 1) for y in (-1, 0, 1)]
            others = {o for square in around for o, p in squares.get(square, ()) if o != link and abs(p - point) < 2.5}
            near = {
                other: near.get(other, point) if position and abs(point - points[position - 1]) < 3 else point
                for other in others
            }
            faults += [f"{link} runs with {other} at {point}" for other in others if abs(near[other] - point) > 5.5]
    # The two sides of a rule share their names.
    for link in () if 'class="arrow"' in dot else lines:
        faults += [] if _is_connected(lines[link], [m for m in marks if m.link == link]) else [f"{link} is in pieces"]
    return faults


def _is_connected(points, marks):
    """And whether each of its dots lies on it."""
    left = {(p.real // 3, p.imag // 3) for p in [*points, *(m.centre for m in marks if m.kind != "name")]}
    pending = [left.pop()]
    while pending:
        x, y = pending.pop()
        beside = left & {(x + dx, y + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
        left -= beside
        pending += beside
    return not left


def texts(dot, *kinds):
    """From left to right."""
    return [shape.text for shape in sorted(shapes(dot, *kinds), key=lambda shape: shape.centre.real) if shape.text]


def read_state(dot):
    """The ground bigraph that the picture shows, with its stacks of copies spelled out."""
    # A stack is three sheets, of which the last lies on top.
    boxes = shapes(dot, "region", "tray", "node", "proxy") + shapes(dot, "copies")[2::3]

    def around(point, but=None):
        holders = [box for box in boxes if box is not but and box.depth_of(point) > 0]
        return min((box for box in holders if not but or box.size.real > but.size.real), key=_area, default=None)

    titles = {around(title.centre): title.text for title in shapes(dot, "title", "times", "index")}
    parents = {box: around(box.centre, box) for box in boxes}
    names = {shape.link: shape.text for shape in shapes(dot, "name", "tag")}
    lines = curves(dot)
    ports = {box: [] for box in boxes}
    for port in shapes(dot, "port"):
        (box,) = [box for box in boxes if box.kind == "node" and abs(box.depth_of(port.centre)) < 0.3]
        ports[box].append(port.link)
    nodes, holders, closed, fresh = {}, {}, {}, count()

    def link(name, stacks):
        copy = tuple(
            (stack, number) for stack, number in stacks if all(stack.depth_of(point) > 0 for point in lines[name])
        )
        return names[name] if name in names else closed.setdefault((name, copy), len(closed))

    def read(box, parent, stacks):
        text = box.text or titles[box]
        inside = [child for child in boxes if parents[child] is box]
        if box.kind == "proxy":
            holders.setdefault(text, []).extend(parent)
            return
        if box.kind == "node":
            number = next(fresh)
            nodes[number] = (text, parent, tuple(link(name, stacks) for name in ports[box]))
            parent = [number]
        elif box.kind == "region":
            parent = [~int(text)]
        for copy in range(int(text.rstrip(" ×").replace(",", "")) if box.kind == "copies" else 1):
            for child in inside:
                read(child, parent, [*stacks, (box, copy)] if box.kind == "copies" else stacks)

    for box in boxes:
        if parents[box] is None:
            read(box, [], [])
    return Big(
        len(shapes(dot, "region")),
        {
            number: Node((text.split(" #")[0], ()), frozenset(holders.get(text, parent)), links)
            for number, (text, parent, links) in nodes.items()
        },
    )


def _area(shape):
    return shape.size.real * shape.size.imag
