"""Writes a random model as source text, with siblings, ports and closed links in a random order."""

from runtime.naive import is_closed
from runtime.naive_system import VALUES, parameters, parameters_of_rule
from runtime.random_models import ARITIES, WITH_ARGUMENT


def _call(name, arguments):
    return name + (f"({', '.join(map(str, arguments))})" if arguments else "")


def _declaration(kind, name, formals):
    return f"{'fun ' if formals else ''}{kind} {_call(name, formals)} ="


class _Term:
    """`sites` lists the bigraph's sites in the order in which `text` has them."""

    def __init__(self, big, random):
        self._big, self._random = big, random
        closed = self._shuffled(set(filter(is_closed, [*big.inner, *(k for n in big.nodes.values() for k in n.ports)])))
        self._closed = {link: f"e{index}" for index, link in enumerate(closed)}
        self.sites = []
        if all(len(parents) == 1 for parents in [*big.sites, *(node.parents for node in big.nodes.values())]):
            body = " || ".join(self._inside(~region) for region in range(big.regions))
        else:
            body = self._shared()
        closures = "".join(f"/{name} " for name in self._closed.values())
        idle = "".join(f" || {{{name}}}" for name in sorted(big.names) if not big.degree(name))
        inner = "".join(f" || {self._closed.get(k, k)}/{{z{index}}}" for index, k in enumerate(big.inner))
        self.text = f"{closures}({body}{inner}){idle}"

    def _shuffled(self, items):
        return self._random.sample(sorted(items, key=str), len(items))

    def _ion(self, v):
        node = self._big.nodes[v]
        ports = ",".join(self._closed.get(k, k) for k in self._shuffled(node.ports))
        return _call(*node.control) + (f"{{{ports}}}" if ports else "")

    def _inside(self, place):
        sites = [("site", s) for s, parents in enumerate(self._big.sites) if place in parents]
        parts = []
        for kind, index in self._shuffled(sites + [("node", v) for v in self._big.children(place)]):
            if kind == "site":
                self.sites.append(index)
            parts.append("id" if kind == "site" else f"{self._ion(index)}.{self._inside(index)}")
        return f"({' | '.join(parts) or '1'})"

    def _shared(self):
        """From the leaves up, each site and each node has a region, which is shared into its parents."""
        big = self._big
        self.sites = list(range(len(big.sites)))
        text, built, waiting = f"id({len(big.sites)})", list(big.sites), set(big.nodes)

        def share(placing, regions, above):
            rows = ", ".join(f"{{{','.join(map(str, sorted(row)))}}}" for row in placing)
            return f"share ({text}) by ([{rows}], {regions}) in ({above})"

        while waiting:
            v = self._shuffled([v for v in waiting if not big.children(v) & waiting])[0]
            last = len(built)
            placing = [{index, last} if v in parents else {index} for index, parents in enumerate(built)]
            text = share(placing, last + 1, f"id({last}) || {self._ion(v)}")
            built.append(big.nodes[v].parents)
            waiting.remove(v)
        return share([{~p for p in parents if p < 0} for parents in built], big.regions, f"id({big.regions})")


def _rule(rule, random):
    redex, reactum = _Term(rule.redex, random), _Term(rule.reactum, random)
    origins = [redex.sites.index(rule.origins[site]) for site in reactum.sites]
    conditions = ", ".join(f"{'!' * c.negated}({_Term(c.pattern, random).text}) in {c.where}" for c in rule.conditions)
    head = _declaration("react", rule.name, parameters_of_rule(rule))
    return f"{head} {redex.text} -[1.0]-> {reactum.text} @ {origins}{' if ' * bool(conditions)}{conditions};"


def model_text(model, random):
    lines = [
        f"{_declaration('ctrl', name, ['n'] if name in WITH_ARGUMENT else [])} {arity};"
        for name, arity in ARITIES.items()
    ]
    lines += [_rule(rule, random) for _, rules in model.classes for rule in rules]
    lines.append(f"big start = {_Term(model.initial, random).text};")
    predicates = []
    for index, pattern in enumerate(model.predicates):
        lines.append(f"{_declaration('big', f'p{index}', parameters(pattern))} {_Term(pattern, random).text};")
        predicates.append(_call(f"p{index}", parameters(pattern)))
    classes = [
        ("({})" if instantaneous else "{{{}}}").format(", ".join(_call(r.name, parameters_of_rule(r)) for r in rules))
        for instantaneous, rules in model.classes
    ]
    lines.append(f"begin sbrs int i, j = [{VALUES[0]}:1:{VALUES[-1]}]; init start;")
    lines.append(f"rules = [{', '.join(classes)}]; preds = {{{', '.join(predicates)}}}; end")
    return "\n".join(lines)
