"""Between flat bigraphs and trees."""

from __future__ import annotations

from big2prism_runtime.bigraph import Bigraph, Control
from big2prism_runtime.forest.store import Store
from big2prism_runtime.forest.tree import LOOSE, REGION, ROOT, Tree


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
    regions = [state] if state.head.name == REGION else [region for region, _ in state.children()]
    controls: list[Control] = []
    parents: list[tuple[int, ...]] = []
    ports: list[tuple[int, ...]] = []
    links = len(open_names)
    by_index = {region.head.arguments: region for region in regions}
    # Each entry has the numbers of the closed links around it. A copy out of a reserve has links of its own.
    outermost: dict[int, int] = {}
    queue = [(~index, by_index[(index,)], outermost) for index in range(len(regions))]
    position = 0
    while position < len(queue):
        parent, tree, closed = queue[position]
        position += 1
        for kid in [kid for kid, count in tree.children() for _ in range(count)]:
            if kid.head.sample is not None:
                queue.append((parent, kid.head.sample, {}))
                continue
            queue.append((len(controls), kid, closed))
            controls.append((kid.head.name, kid.head.arguments))
            parents.append((parent,))
            own: list[int] = []
            for link in kid.head.ports:
                own.append(
                    links if link == LOOSE else link - 1 if link <= len(open_names) else closed.setdefault(link, links)
                )
                links = max(links, own[-1] + 1)
            ports.append(tuple(own))
    outer = {name: index for index, name in enumerate(open_names)}
    return Bigraph(len(regions), controls, parents, ports, [], links, outer, {})
