"""Matching, rewriting and isomorphism straight from their definitions, by trying everything.

Nothing here comes from the engine, and nothing should be made clever.
"""

from collections import Counter
from fractions import Fraction
from itertools import count, permutations
from typing import NamedTuple

_fresh = count(1000)
_MOST_MAPS = 150


class TooMuchWorkError(Exception):
    """The oracle gives up on this state."""


class Node(NamedTuple):
    """A control is a name and arguments. Region r is the parent ~r. Open links are strings, closed ones numbers."""

    control: tuple
    parents: frozenset
    ports: tuple


class Big(NamedTuple):
    """`inner` has the link of each inner name."""

    regions: int
    nodes: dict
    sites: tuple = ()
    names: frozenset = frozenset()
    inner: tuple = ()

    def children(self, place):
        return {v for v, node in self.nodes.items() if place in node.parents}

    def below(self, nodes):
        """These nodes and their descendants."""
        return set(nodes).union(*(self.below(self.children(v)) for v in nodes))

    def degree(self, link):
        return sum(node.ports.count(link) for node in self.nodes.values())


class Condition(NamedTuple):
    pattern: Big
    where: str
    negated: bool


class Rule(NamedTuple):
    name: str
    redex: Big
    reactum: Big
    origins: tuple
    conditions: tuple


def is_closed(link):
    return isinstance(link, int)


def _bounded(items):
    for index, item in enumerate(items):
        if index > _MOST_MAPS:
            raise TooMuchWorkError
        yield item


def node_maps(small, large, same=lambda v, w: True):
    """Every injection that keeps controls, and keeps nesting in both directions."""

    def extend(image, rest):
        if not rest:
            yield image
            return
        v = rest[0]
        for w, node in large.nodes.items():
            if (
                node.control == small.nodes[v].control
                and w not in image.values()
                and same(v, w)
                and all((u in small.nodes[v].parents) == (x in node.parents) for u, x in image.items())
                and all((v in small.nodes[u].parents) == (w in large.nodes[x].parents) for u, x in image.items())
            ):
                yield from extend({**image, v: w}, rest[1:])

    return _bounded(extend({}, list(small.nodes)))


def link_maps(small, large, image):
    """Every function on links that takes the ports of each node to those of its image, in some order."""

    def extend(known, rest):
        if not rest:
            yield known
            return
        for ports in dict.fromkeys(permutations(large.nodes[image[rest[0]]].ports)):
            more = dict(known)
            pairs = zip(small.nodes[rest[0]].ports, ports, strict=True)
            if all(more.setdefault(ours, theirs) == theirs for ours, theirs in pairs):
                yield from extend(more, rest[1:])

    return _bounded(extend({}, list(small.nodes)))


def _is_renaming(links, names_matter):
    return len(set(links.values())) == len(links) and all(
        is_closed(ours) == is_closed(theirs) and (is_closed(ours) or ours == theirs or not names_matter)
        for ours, theirs in links.items()
    )


def _looks(big, names_matter):
    """What each node must have in common with its image. It only saves time."""
    degrees = Counter(k for node in big.nodes.values() for k in node.ports)
    widths = Counter(p for node in big.nodes.values() for p in node.parents)
    return {
        v: (
            node.control,
            widths[v],
            tuple(sorted(str(p if p < 0 else big.nodes[p].control) for p in node.parents)),
            tuple(sorted((degrees[k], k if names_matter and not is_closed(k) else "") for k in node.ports)),
        )
        for v, node in big.nodes.items()
    }


class States:
    """A list of states that can be searched up to isomorphism."""

    def __init__(self, states=(), names_matter=True):
        self._names_matter = names_matter
        self._entries = []
        for state in states:
            self.add(state)

    def _entry(self, state):
        looks = _looks(state, self._names_matter)
        return state, looks, (state.regions, sorted(looks.values()))

    def add(self, state):
        self._entries.append(self._entry(state))

    def like(self, *states):
        """The positions of the states that are isomorphic to one of these."""
        return {
            position
            for one, ours, outline in map(self._entry, states)
            for position, (other, theirs, other_outline) in enumerate(self._entries)
            if outline == other_outline
            and any(
                _is_renaming(links, self._names_matter)
                for image in node_maps(one, other, lambda v, w, ours=ours, theirs=theirs: ours[v] == theirs[w])
                for links in link_maps(one, other, image)
            )
        }


def symmetries(redex):
    """The permutations of nodes and links that keep the redex, if its names, sites and regions may be permuted too."""
    regions = [~r for r in range(redex.regions)]

    def keeps_places(image):
        def moved(parents):
            return frozenset(image[p] for p in parents)

        return Counter(map(moved, redex.sites)) == Counter(redex.sites) and all(
            moved(node.parents) == redex.nodes[image[v]].parents for v, node in redex.nodes.items()
        )

    return [
        (image, links)
        for image in node_maps(redex, redex)
        if any(keeps_places(image | dict(zip(regions, order, strict=True))) for order in permutations(regions))
        for links in link_maps(redex, redex, image)
        if _is_renaming(links, False) and all((k in redex.inner) == (links[k] in redex.inner) for k in links)
    ]


class Match(NamedTuple):
    image: dict
    link_choices: list
    holders: list
    fillers: list
    parameter: set


def _closes(pattern, link, image, parameter, state):
    """A closed link has all the ports of its image, but for those in the parameter that an inner name stands for."""
    below = sum(node.ports.count(image) for node in parameter) if link in pattern.inner else 0
    return not is_closed(link) or (is_closed(image) and state.degree(image) == pattern.degree(link) + below)


def matches(pattern, part, state):
    """Every way to cut a part of the state into a context, the pattern and a parameter."""
    for image in node_maps(pattern, part):
        matched = set(image.values())
        parameter = part.below(matched) - matched
        context = (set(part.nodes) - matched - parameter) | {~r for r in range(part.regions)}
        # Give each region and site all it can take, then see whether the composition is what we started from.
        holders = [
            {p for p in context if all(p in part.nodes[image[v]].parents for v in pattern.children(~r))}
            for r in range(pattern.regions)
        ]

        def composed(parents, image=image, holders=holders):
            return set().union(*({image[p]} if p >= 0 else holders[~p] for p in parents))

        fillers = [{w for w in parameter if composed(site) <= part.nodes[w].parents} for site in pattern.sites]
        if any(part.nodes[w].parents != composed(pattern.nodes[v].parents) for v, w in image.items()):
            continue
        if any(
            part.nodes[w].parents & matched
            != set().union(*(composed(s) for s, inside in zip(pattern.sites, fillers, strict=True) if w in inside))
            & matched
            for w in parameter
        ):
            continue
        choices = [
            links
            for links in link_maps(pattern, part, image)
            if all(_closes(pattern, k, links[k], [part.nodes[w] for w in parameter], state) for k in links)
        ]
        if choices:
            yield Match(image, choices, holders, fillers, parameter)


def occurs(pattern, part, state):
    return any(matches(pattern, part, state))


def _context(state, match):
    inside = match.parameter | set(match.image.values())
    return {v: node for v, node in state.nodes.items() if v not in inside}


def _held_by_context(state, match):
    context = _context(state, match)
    held = {w: {p for p in state.nodes[w].parents if p < 0 or p in context} for w in match.parameter}
    return {w: parents for w, parents in held.items() if parents}


def _copy(state, placed):
    """New nodes like those in `placed`, which gives their new parents, and like all below them."""
    new = {w: next(_fresh) for w in state.below(placed)}
    return {
        new[w]: state.nodes[w]._replace(
            parents=frozenset(placed.get(w, ())) | {new[p] for p in state.nodes[w].parents if p in new}
        )
        for w in new
    }


def _holds(condition, state, match):
    if condition.where == "param":
        placed = {w: {~s for s, inside in enumerate(match.fillers) if w in inside} for w in match.parameter}
        part = Big(len(match.fillers), _copy(state, placed))
    else:
        holes = match.holders + list(_held_by_context(state, match).values())
        nodes = {next(_fresh): Node(("hole", ()), frozenset(parents), ()) for parents in holes}
        part = Big(state.regions, _context(state, match) | nodes)
    return occurs(condition.pattern, part, state) != condition.negated


def _rewritten(rule, state, match, links):
    reactum = rule.reactum
    new = {v: next(_fresh) for v in reactum.nodes}
    images = [links[k] for k in rule.redex.inner]
    used = [*reactum.inner, *(k for node in reactum.nodes.values() for k in node.ports)]
    links = {k: next(_fresh) if is_closed(k) else links[k] for k in used}
    moved = {image: links[k] for image, k in zip(images, reactum.inner, strict=True)}
    relinked = {w: node._replace(ports=tuple(moved.get(k, k) for k in node.ports)) for w, node in state.nodes.items()}
    state = state._replace(nodes=relinked)

    def composed(parents):
        return frozenset().union(*({new[p]} if p >= 0 else match.holders[~p] for p in parents))

    nodes = _context(state, match)
    for v, node in reactum.nodes.items():
        nodes[new[v]] = Node(node.control, composed(node.parents), tuple(links[k] for k in node.ports))
    # Each use of a copied site gets nodes of its own. What else held the originals still shares them.
    originals = _held_by_context(state, match)
    for parents, origin in zip(reactum.sites, rule.origins, strict=True):
        if rule.origins.count(origin) > 1:
            nodes |= _copy(state, dict.fromkeys(match.fillers[origin], composed(parents)))
        else:
            originals |= {w: originals.get(w, set()) | composed(parents) for w in match.fillers[origin]}
    return state._replace(nodes=nodes | _copy(state, originals))


def occurrences(pattern, state, conditions=()):
    """The maps of nodes and closed links, up to symmetry. Each is a list of the matches and link maps that give it."""
    found = {}
    group, work = None, 0
    for match in matches(pattern, state, state):
        if all(_holds(condition, state, match) for condition in conditions):
            group = group or symmetries(pattern)
            work += len(match.link_choices)
            if work > _MOST_MAPS:
                raise TooMuchWorkError
            for links in match.link_choices:
                orbit = frozenset(
                    (
                        tuple(match.image[moved[v]] for v in pattern.nodes),
                        tuple(links[renamed[k]] for k in sorted(filter(is_closed, links)) if k not in pattern.inner),
                    )
                    for moved, renamed in group
                )
                found.setdefault(orbit, []).append((match, links))
    return list(found.values())


def applications(rule, state):
    """Each result of the rule with its share of an occurrence."""
    return [
        (_rewritten(rule, state, match, links), Fraction(1, len(ways)))
        for ways in occurrences(rule.redex, state, rule.conditions)
        for match, links in ways
    ]
