"""Between flat bigraphs and trees."""

from __future__ import annotations

from big2prism_runtime.bigraph import Bigraph, Control
from big2prism_runtime.forest.tree import LOOSE, REGION, ROOT, Store, Tree


def to_tree(store: Store, state: Bigraph) -> Tree:
    links = {state.outer[name]: 1 + index for index, name in enumerate(sorted(state.outer))}
    closed = store.first_closed
    for link, degree in enumerate(state.degrees()):
        if link not in links:
            links[link] = LOOSE if degree == 1 else closed
            closed += degree > 1
    children = state.children()
    built: dict[int, Tree] = {}
    for node in range(len(state.controls) - 1, -1, -1):
        name, arguments = state.controls[node]
        head = store.head(name, arguments, tuple(sorted([links[link] for link in state.ports[node]])))
        built[node] = store.make(head, [(built[child], 1) for child in children[node]])
    regions = [
        store.make(store.head(REGION, (index,), ()), [(built[child], 1) for child in children[~index]])
        for index in range(state.regions)
    ]
    if len(regions) == 1:
        return regions[0]
    return store.make(store.head(ROOT, (), ()), [(region, 1) for region in regions])


def to_bigraph(state: Tree, open_names: list[str]) -> Bigraph:
    regions = [state] if state.head.name == REGION else list(state.kids)
    controls: list[Control] = []
    parents: list[tuple[int, ...]] = []
    ports: list[tuple[int, ...]] = []
    links: dict[object, int] = {1 + index: index for index in range(len(open_names))}
    by_index = {region.head.arguments: region for region in regions}
    queue = [(~index, by_index[(index,)]) for index in range(len(regions))]
    position = 0
    while position < len(queue):
        parent, tree = queue[position]
        position += 1
        for kid, count in zip(tree.kids, tree.counts, strict=True):
            for _ in range(count):
                queue.append((len(controls), kid))
                controls.append((kid.head.name, kid.head.arguments))
                parents.append((parent,))
                ports.append(
                    tuple([links.setdefault(object() if k == LOOSE else k, len(links)) for k in kid.head.ports])
                )
    outer = {name: index for index, name in enumerate(open_names)}
    return Bigraph(len(regions), controls, parents, ports, [], len(links), outer, {})
