"""Small models with choices, written as tables."""

from fractions import Fraction
from random import Random
from typing import NamedTuple

import big2prism


class Step(NamedTuple):
    target: int
    weight: int
    time: int = 0
    fuel: int = 0


def text(table, labels=None, sights=None, kind="abrs"):
    """`table[state][action]` lists steps, and the action "" has rates. The chooser sees `sights[state]`, if given."""

    def state(number):
        return f"At({number})" + (f" || Sight({sights[number]})" if sights else "")

    rules, actions, rewards = [], {}, {"time": [], "fuel": []}
    for source, choices in table.items():
        for action, steps in choices.items():
            for step in (Step(*step) for step in steps):
                name = f"r{len(rules)}"
                rules.append(f"react {name} = {state(source)} -[{step.weight}]-> {state(step.target)};")
                actions.setdefault(action, []).append(name)
                for reward, items in rewards.items():
                    items.append(f"rule {name}[{getattr(step, reward)}]")
    named = ", ".join(f"{action} = {{{', '.join(names)}}}" for action, names in actions.items() if action)
    places = {*table, *(step[0] for choices in table.values() for steps in choices.values() for step in steps)}
    return f"""atomic fun ctrl At(n) = 0; atomic fun ctrl Sight(n) = 0;
{chr(10).join(rules)}
big start = {state(0)};
fun big at(n) = At(n);
begin {kind}
  init start;
  rules = [ {{{", ".join(f"r{number}" for number in range(len(rules)))}}} ];
  {f"actions = [ {named} ];" if named else ""}
  preds = {{ {", ".join(f"at({place})" for place in sorted({*places, *(labels or ())}))} }};
  rewards clock = {{ {", ".join(rewards["time"])} }};
  rewards fuel = {{ {", ".join(rewards["fuel"])} }};
  {"observe = region 1;" if sights else ""}
end
"""


def model(table, **options):
    return big2prism.loads(text(table, **options))


def random_table(seed, size=5, ending=False, least_cost=0):
    """The states `size` and `size + 1` have no step. If `ending`, every choice may lead to one of them."""
    random = Random(seed)

    def steps():
        targets = random.choices(range(size + 2), [2] * size + [1, 1], k=random.randint(1, 3))
        targets += [size + random.randint(0, 1)] * ending
        return [Step(t, random.randint(1, 4), *random.choices([least_cost, least_cost, 1, 2, 3], k=2)) for t in targets]

    return {state: {action: steps() for action in "ab"} for state in range(size)}


def chances(steps):
    total = sum(Step(*step).weight for step in steps)
    return [(Step(*step), Fraction(Step(*step).weight, total)) for step in steps]


def value(checked, formula, **options):
    return checked.check(formula, **options)[0].value
