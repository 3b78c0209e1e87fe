"""Random small models. Patterns are cut out of states that the model reaches, so that they occur."""

from contextlib import suppress
from itertools import count, islice

from runtime.naive import Big, Condition, Node, Rule, TooMuchWorkError, applications, is_closed
from runtime.naive_system import EXPRESSIONS, VALUES, Model, instances

ARITIES = {"A": 0, "B": 0, "P": 0, "L": 1, "K": 1, "Q": 1, "M": 2, "N": 2, "T": 3}
WITH_ARGUMENT = "PQ"
_PALETTES = ("AB", "ABL", "ALK", "AM", "MN", "LM", "AP", "PQ", "APLK", "LMT", "ABPLKQMN", "ALMN", "AQK")
MOST_NODES = 9


def random_model(random, sharing=False, instantaneous=False, inner_names=False):
    return _Generator(random, sharing, inner_names).model(instantaneous)


class _Generator:
    def __init__(self, random, sharing, inner_names):
        self.random = random
        self.sharing = sharing
        self.inner_names = inner_names
        self.palette = random.choice(_PALETTES)
        self.fresh = count(100)

    def chance(self, probability):
        return self.random.random() < probability

    def node(self, parents, links, arguments=VALUES):
        name = self.random.choice(self.palette)
        control = (name, (self.random.choice(arguments),) if name in WITH_ARGUMENT else ())
        ports = tuple(self.link(links) for _ in range(ARITIES[name]))
        return Node(control, frozenset(parents), ports)

    def link(self, links):
        return self.random.choice(links) if links and self.chance(0.85) else next(self.fresh)

    def parents(self, places):
        how_many = self.random.choice((0, 1, 1, 1, 1, 1, 2, 2, 2, 3)) if self.sharing else 1
        return frozenset(self.random.sample(places, min(how_many, len(places))))

    def state(self):
        random = self.random
        regions = random.choice((1, 1, 1, 2))
        names = list("abc"[: random.choice((0, 0, 0, 1, 2, 3))])
        links = names + [next(self.fresh) for _ in range(random.randint(0, 3))]
        nodes = {}
        crowd = self.chance(0.35)
        for _ in range(random.randint(2, 3 if crowd else 5)):
            places = [~r for r in range(regions)] + (list(nodes) if self.chance(0.7) else [])
            nodes[next(self.fresh)] = self.node(self.parents(places), links)
        for _ in range(random.randint(1 if crowd else 0, 3)):
            self.duplicate(nodes, random.randint(1, 3) if crowd else 1)
        return Big(regions, nodes, (), frozenset(names))

    def duplicate(self, nodes, copies):
        """Like siblings are where counting goes wrong. A copy has some closed links of its own."""
        first = self.random.choice(list(nodes))
        tops = [v for v in nodes if v == first or (nodes[v].parents == nodes[first].parents and self.chance(0.4))]
        part = Big(0, {v: nodes[v] for v in sorted(Big(0, nodes).below(tops))})
        closed = sorted({k for node in part.nodes.values() for k in node.ports if is_closed(k)})
        own = [k for k in closed if self.chance(0.85 if part.degree(k) == Big(0, nodes).degree(k) else 0.2)]
        for _ in range(min(copies, (MOST_NODES - len(nodes)) // len(part.nodes))):
            new = {old: next(self.fresh) for old in [*part.nodes, *own]}
            for v, (control, parents, ports) in part.nodes.items():
                parents = frozenset(new.get(p, p) for p in parents)
                nodes[new[v]] = Node(control, parents, tuple(new.get(k, k) for k in ports))

    def cut(self, state, most):
        """A solid pattern that probably occurs in the state."""
        random = self.random
        nodes, regions = {}, 0
        for _ in range(random.choice((1, 1, 1, 2, 2, 3))):
            free = [v for v in state.nodes if not state.below([v]) & set(nodes) and v not in state.below(nodes)]
            if free and len(nodes) < most:
                first = random.choice(free)
                siblings = [v for v in free if v != first and state.nodes[v].parents == state.nodes[first].parents]
                for top in [first] + [v for v in siblings if self.chance(0.4)]:
                    self.take(state, top, ~regions, nodes, most)
                regions += 1
        sites = [
            frozenset([v]) for v in nodes if state.children(v) - set(nodes) or self.chance(0.4 if self.sharing else 0.6)
        ]
        if self.sharing and len(sites) > 1 and self.chance(0.3):
            sites[:2] = [sites[0] | sites[1]]
        return self.loosened(Big(regions, nodes, tuple(sites)), state)

    def take(self, state, v, parent, nodes, most):
        if v in nodes and parent >= 0:
            nodes[v] = nodes[v]._replace(parents=nodes[v].parents | {parent})
        elif v not in nodes and len(nodes) < most:
            nodes[v] = state.nodes[v]._replace(parents=frozenset([parent]))
            for child in sorted(state.children(v)):
                if self.chance(0.6):
                    self.take(state, child, v, nodes, most)

    def loosened(self, pattern, state):
        """Open some links, give some ports a name of their own, and turn some arguments into parameters."""
        random = self.random
        links, inner = {}, []
        for link in dict.fromkeys(k for node in pattern.nodes.values() for k in node.ports):
            whole = is_closed(link) and pattern.degree(link) == state.degree(link)
            links[link] = next(self.fresh) if self.chance(0.6 if whole else 0.04) else f"x{len(links)}"
            if self.inner_names and is_closed(link) and self.chance(0.5):
                links[link] = next(self.fresh)
                inner.append(links[link])
        nodes = {}
        for v, ((name, arguments), parents, ports) in pattern.nodes.items():
            arguments = tuple(random.choice(list(EXPRESSIONS)) if self.chance(0.6) else a for a in arguments)
            ports = [
                f"y{next(self.fresh)}" if self.chance(0.2) and not is_closed(links[k]) else links[k] for k in ports
            ]
            nodes[v] = Node((name, arguments), parents, tuple(ports))
        names = frozenset(k for node in nodes.values() for k in node.ports if not is_closed(k))
        return pattern._replace(nodes=nodes, names=names, inner=tuple(inner))

    def pattern(self, states, most):
        """Predicates and conditions need not be solid."""
        pattern = self.cut(self.random.choice(states) if self.chance(0.8) else self.state(), most)
        if self.chance(0.15):
            places = [~r for r in range(pattern.regions)] + list(pattern.nodes)
            parents = self.parents(places) or frozenset(places[:1])
            pattern = pattern._replace(sites=(*pattern.sites, parents))
        if self.chance(0.05):
            pattern = pattern._replace(regions=pattern.regions + 1, names=pattern.names | {"idle"})
        return pattern

    def reactum(self, redex, shrink):
        """The redex with a few changes. Nodes only move under earlier ones, so no cycle arises."""
        random = self.random
        links = sorted(redex.names) + [next(self.fresh) for _ in range(random.randint(0, 2))]
        arguments = (*VALUES, "i", "2 - i")
        places = [~r for r in range(redex.regions)]
        lost = random.choice(list(redex.nodes)) if shrink or self.chance(0.25) else None
        nodes = {}
        for v, node in redex.nodes.items():
            if not node.parents <= set(places) or self.chance(0.2):
                node = node._replace(parents=self.parents(places))
            if self.chance(0.45):
                node = self.node(node.parents, links, arguments)
            elif self.chance(0.4):
                node = node._replace(ports=tuple(self.link(links) if self.chance(0.6) else k for k in node.ports))
            if v != lost:
                nodes[v] = node
                places.append(v)
        if not shrink and self.chance(0.15):
            nodes[next(self.fresh)] = self.node(self.parents(places), links, arguments)
        origins = [s for s in range(len(redex.sites)) for _ in range(random.choice((0, 1, 1, 1, 1, 1, 1, 1, 2)))]
        sites = [
            redex.sites[s] if redex.sites[s] <= set(places) and self.chance(0.7) else self.parents(places)
            for s in origins
        ]
        inner = tuple(self.link([*links, k]) for k in redex.inner)
        return Big(redex.regions, nodes, tuple(sites), redex.names, inner), tuple(origins)

    def rule(self, name, states, shrink):
        redex = self.cut(self.random.choice(states), self.random.randint(1, 5))
        conditions = tuple(
            Condition(self.pattern(states, 2), self.random.choice(("param", "ctx")), self.chance(0.6))
            for _ in range(self.random.choice((0, 0, 0, 1, 1, 2)))
        )
        return Rule(name, redex, *self.reactum(redex, shrink), conditions)

    def model(self, instantaneous):
        states = [self.state()]
        classes = []
        for index in range(self.random.randint(2, 4)):
            if not classes or self.chance(0.6 if instantaneous else 0.2):
                classes.append((instantaneous and self.chance(0.5), []))
            rule = self.rule(f"r{index}", states, classes[-1][0] and self.chance(0.7))
            classes[-1][1].append(rule)
            with suppress(TooMuchWorkError):
                results = (result for member in instances([rule]) for result, _ in applications(member, states[-1]))
                states += [result for result in islice(results, 1) if 0 < len(result.nodes) <= MOST_NODES]
        self.random.shuffle(classes)
        return Model(states[0], classes, [self.pattern(states, 4) for _ in range(3)])
