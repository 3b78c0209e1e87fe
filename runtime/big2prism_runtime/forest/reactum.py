"""Builds the trees that replace a match."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Values, filled
from big2prism_runtime.forest.embedding import Embedding
from big2prism_runtime.forest.filter import bits_in
from big2prism_runtime.forest.links import Namer, with_named_links
from big2prism_runtime.forest.plan import Plan, Siblings
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import LOOSE, Change, Delta, Head, Tree, merged
from big2prism_runtime.system import Rule


class Picker:
    """Reads off an embedding which children some siblings of the redex took."""

    def __init__(self, plan: Plan, siblings: Siblings) -> None:
        self._members: Final = [(plan.layout.nodes[m.node.index], m.copies) for m in siblings.bound]

    def taken(self, embedding: Embedding, sign: int = 1) -> Delta:
        return [(embedding.trees[column], sign * copies) for column, copies in self._members]


class Site:
    """A site of the redex holds what is left of its parent's children."""

    def __init__(self, plan: Plan, parent: int) -> None:
        self._column: Final = plan.layout.nodes[parent]
        self._siblings: Final = Picker(plan, plan.nodes[parent].kids)

    def contents(self, embedding: Embedding) -> Delta:
        return merged(embedding.trees[self._column].children() + self._siblings.taken(embedding, -1))

    def under(self, store: Store, head: Head, embedding: Embedding, more: Delta) -> Tree:
        """A tree that holds the contents and some more. They are not listed, so there may be many."""
        return store.rehead(head, embedding.trees[self._column], self._siblings.taken(embedding, -1) + more)


def _controls_on_closed_links(bigraph: Bigraph) -> dict[int, list[str]]:
    open_links = set(bigraph.outer.values())
    names: dict[int, list[str]] = {}
    for control, ports in zip(bigraph.controls, bigraph.ports, strict=True):
        for link in ports:
            if link not in open_links:
                names.setdefault(link, []).append(control[0])
    return {link: sorted(controls) for link, controls in names.items() if len(controls) > 1}


def _recycled_links(redex: Bigraph, reactum: Bigraph) -> dict[int, int]:
    """The redex's closed links vanish. Reusing them for like links leaves more subtrees as they were."""
    spare = _controls_on_closed_links(redex)
    wanted = _controls_on_closed_links(reactum)
    recycled: dict[int, int] = {}
    for exact in (True, False):
        for link, controls in wanted.items():
            fitting = [old for old in spare if not exact or spare[old] == controls]
            if link not in recycled and fitting:
                recycled[link] = fitting[0]
                spare.pop(fitting[0])
    return recycled


def _kept_nodes(rule: Rule, reactum: Bigraph, plan: Plan, sources: dict[int, int]) -> dict[int, int]:
    """The nodes of the reactum whose whole subtree is one of the redex, each with that subtree's column."""
    redex = rule.redex
    numbers: dict[tuple[Control, tuple[int, ...], tuple[int, ...]], int] = {}

    def numbered(bigraph: Bigraph, links: list[int], sites: list[int]) -> list[int]:
        contents: list[list[int]] = [[] for _ in bigraph.controls]
        for site, parents in zip(sites, bigraph.sites, strict=True):
            if parents[0] >= 0:
                contents[parents[0]].append(~site)
        found = [0] * len(contents)
        for node in range(len(contents) - 1, -1, -1):
            ports = tuple(sorted([links[link] for link in bigraph.ports[node]]))
            key = (bigraph.controls[node], ports, tuple(sorted(contents[node])))
            found[node] = numbers.setdefault(key, len(numbers))
            if bigraph.parents[node][0] >= 0:
                contents[bigraph.parents[node][0]].append(found[node])
        return found

    # A loose link may stay loose, but must get an identity to gain ports; and so must those in a copied site.
    loose, other = -1, -2
    new_links: list[int] = []
    for link, degree in enumerate(reactum.degrees()):
        if link in sources:
            new_links.append(sources[link] if degree == 1 or plan.degrees[sources[link]] > 1 else other)
        else:
            new_links.append(loose if degree == 1 else other)
    old_links = [link if link in plan.layout.variables else loose for link in range(redex.links)]
    old = numbered(redex, old_links, list(range(len(redex.sites))))
    new = numbered(reactum, new_links, [s if rule.origins.count(s) == 1 else len(redex.sites) for s in rule.origins])
    columns = {old[node]: column for node, column in plan.layout.nodes.items()}
    return {node: columns[number] for node, number in enumerate(new) if number in columns}


class Reactum:
    def __init__(self, rule: Rule, reactum: Bigraph, plan: Plan) -> None:
        redex = rule.redex
        self._reactum: Final = reactum
        self._children: Final = reactum.children()
        self._degrees: Final = reactum.degrees()
        self._regions: Final = [(region.index, Picker(plan, region.kids)) for region in plan.regions]
        self.sites: Final = [Site(plan, parents[0]) for parents in redex.sites]
        self._fillers: Final[dict[int, list[int]]] = {}
        for parents, origin in zip(reactum.sites, rule.origins, strict=True):
            self._fillers.setdefault(parents[0], []).append(origin)
        self._copied: Final = [site for site in range(len(redex.sites)) if rule.origins.count(site) > 1]
        self._dropped: Final = [site for index, site in enumerate(self.sites) if index not in rule.origins]
        sources = _recycled_links(redex, reactum)
        sources.update({link: redex.outer[name] for name, link in reactum.outer.items()})
        columns = plan.layout.variables
        self._columns: Final = [columns[sources[k]] if k in sources else -1 for k in range(reactum.links)]
        kept = _kept_nodes(rule, reactum, plan, sources)
        # The nodes to build, children first, and the topmost of those that need no building.
        self._made: Final = [node for node in range(len(reactum.controls) - 1, -1, -1) if node not in kept]
        self._kept: Final = [(node, column) for node, column in kept.items() if reactum.parents[node][0] not in kept]
        self._shrinking: Final = [
            columns[link]
            for name, link in redex.outer.items()
            if self._degrees[reactum.outer[name]] < plan.degrees[link]
        ]

    def taken(self, embedding: Embedding) -> list[Delta]:
        return [picker.taken(embedding) for _, picker in self._regions]

    def weakened_links(self, store: Store, embedding: Embedding) -> list[int]:
        """The closed links that may lose ports."""
        links = [embedding.values[column] for column in self._shrinking]
        for site in self._dropped:
            for tree, _ in site.contents(embedding):
                links.extend(bits_in(tree.links))
        return [link for link in links if link >= store.first_closed]

    def changes(self, store: Store, embedding: Embedding, values: Values, namer: Namer) -> list[Change]:
        """What happens in each region, in the plan's order."""
        links: list[int] = []
        for link, column in enumerate(self._columns):
            image = LOOSE if column < 0 else embedding.values[column]
            links.append(namer.fresh() if image == LOOSE and self._degrees[link] > 1 else image)
        copies = {site: with_named_links(store, self.sites[site].contents(embedding), namer) for site in self._copied}
        reactum = self._reactum
        built = {node: embedding.trees[column] for node, column in self._kept}
        for node in self._made:
            name, arguments = reactum.controls[node]
            ports = reactum.ports[node]
            if ports:
                ports = tuple(sorted([links[link] for link in ports]))
            head = store.head(name, filled(arguments, values) if arguments else arguments, ports)
            kids = [(built[child], 1) for child in self._children[node]]
            fillers = self._fillers.get(node)
            if fillers is None:
                built[node] = store.make(head, kids)
            elif len(fillers) == 1 and fillers[0] not in copies:
                built[node] = self.sites[fillers[0]].under(store, head, embedding, kids)
            else:
                built[node] = store.make(head, kids + self._filling(fillers, embedding, copies))
        changes: list[Change] = []
        for index, picker in self._regions:
            added = [(built[child], 1) for child in self._children[~index]]
            if ~index in self._fillers:
                added.extend(self._filling(self._fillers[~index], embedding, copies))
            changes.append(Change(picker.taken(embedding), added))
        return changes

    def _filling(self, fillers: list[int], embedding: Embedding, copies: dict[int, Delta]) -> Delta:
        trees: Delta = []
        for site in fillers:
            trees.extend(copies[site] if site in copies else self.sites[site].contents(embedding))
        return trees
