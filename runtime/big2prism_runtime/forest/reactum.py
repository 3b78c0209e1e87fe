"""Builds the trees that replace a match."""

from __future__ import annotations

from typing import Final

from big2prism_runtime.bigraph import Bigraph, Control, Slot, Values, filled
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


class _Place:
    """A node or region of the reactum: its children, and the sites of the redex whose contents it gets."""

    def __init__(self, kids: list[_Node], fillers: list[int]) -> None:
        self.kids: Final = kids
        self.fillers: Final = fillers


class _Node:
    """If its whole subtree is one of the redex, `column` has that. Otherwise it is negative."""

    def __init__(self, control: Control, ports: tuple[int, ...], inside: _Place, column: int) -> None:
        self.name: Final[str] = control[0]
        self.arguments: Final[Values] = control[1]
        self.has_slots: Final[bool] = any([isinstance(argument, Slot) for argument in control[1]])
        self.ports: Final = ports
        self.inside: Final = inside
        self.column: Final = column


class _Binding:
    """What a match gives the reactum: trees, arguments, the image of each link, and the contents of copied sites."""

    def __init__(self, embedding: Embedding, values: Values, links: list[int], copies: dict[int, Delta]) -> None:
        self.embedding: Final = embedding
        self.values: Final = values
        self.links: Final = links
        self.copies: Final = copies


class Reactum:
    def __init__(self, rule: Rule, reactum: Bigraph, plan: Plan) -> None:
        redex = rule.redex
        self._degrees: Final = reactum.degrees()
        self.sites: Final = [Site(plan, parents[0]) for parents in redex.sites]
        self._copied: Final = [site for site in range(len(redex.sites)) if rule.origins.count(site) > 1]
        self._dropped: Final = [site for index, site in enumerate(self.sites) if index not in rule.origins]
        sources = _recycled_links(redex, reactum)
        sources.update({link: redex.outer[name] for name, link in reactum.outer.items()})
        columns = plan.layout.variables
        self._columns: Final = [columns[sources[k]] if k in sources else -1 for k in range(reactum.links)]
        kept = _kept_nodes(rule, reactum, plan, sources)
        places = {index: _Place([], []) for index in range(-reactum.regions, len(reactum.controls))}
        for parents, origin in zip(reactum.sites, rule.origins, strict=True):
            places[parents[0]].fillers.append(origin)
        for index, control in enumerate(reactum.controls):
            node = _Node(control, reactum.ports[index], places[index], kept.get(index, -1))
            places[reactum.parents[index][0]].kids.append(node)
        self._regions: Final = [(places[~region.index], Picker(plan, region.kids)) for region in plan.regions]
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
        binding = _Binding(embedding, values, links, copies)
        return [
            Change(picker.taken(embedding), self._filled(place, binding, self._kids(store, place, binding)))
            for place, picker in self._regions
        ]

    def _kids(self, store: Store, place: _Place, binding: _Binding) -> Delta:
        return [(self._built(store, node, binding), 1) for node in place.kids]

    def _built(self, store: Store, node: _Node, binding: _Binding) -> Tree:
        if node.column >= 0:
            return binding.embedding.trees[node.column]
        ports = tuple(sorted([binding.links[link] for link in node.ports])) if node.ports else node.ports
        head = store.head(
            node.name, filled(node.arguments, binding.values) if node.has_slots else node.arguments, ports
        )
        kids, fillers = self._kids(store, node.inside, binding), node.inside.fillers
        if len(fillers) == 1 and not (binding.copies and fillers[0] in binding.copies):
            return self.sites[fillers[0]].under(store, head, binding.embedding, kids)
        return store.make(head, self._filled(node.inside, binding, kids))

    def _filled(self, place: _Place, binding: _Binding, kids: Delta) -> Delta:
        for site in place.fillers:
            kids.extend(
                binding.copies[site] if site in binding.copies else self.sites[site].contents(binding.embedding)
            )
        return kids
