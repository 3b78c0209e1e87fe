"""Models for the tests: the case studies, and random ones written both as bigraphs and in PRISM's language."""

import random
from importlib.resources import files
from pathlib import Path

STUDIES = Path(str(files("big2prism_casestudies")))
VIRUS = STUDIES / "virus" / "virus.big"
SENSORS = STUDIES / "sensors" / "sensors.big"
SEND = STUDIES / "send" / "send.big"
BUDDING = STUDIES / "budding" / "counter.big"
SINK = STUDIES / "sink" / "sink.big"

COIN = """
float w = 1.0;
atomic ctrl Start = 0; atomic ctrl Heads = 0; atomic ctrl Tails = 0; atomic ctrl Edge = 0;
big start = Start; big heads = Heads; big tails = Tails; big edge = Edge;
react to_heads = Start -[w]-> Heads;
react to_tails = Start -[2.0]-> Tails;
begin pbrs init start; rules = [{to_heads, to_tails}]; preds = {heads[3], tails, edge}; end
"""

COUNTER = """
int top = 3;
float up = 1.0;
atomic fun ctrl N(n) = 0;
fun big at(n) = N(n);
fun react step(n) = N(n) -[up]-> N(n + 1);
fun react stay(n) = N(n) -[1.0]-> N(n);
big last = N(top);
begin pbrs int n = [0:1:top - 1]; init at(0); rules = [{step(n), stay(n)}]; preds = {last}; end
"""

_SYSTEMS = {"dtmc": "pbrs", "ctmc": "sbrs", "mdp": "abrs"}


class RandomModel:
    """Numbered states, labels "a" and "b", and rewards. `weights` are expressions that both languages read."""

    def __init__(self, seed, kind, weights=("1.0", "2.0", "0.5", "3.0"), rewards=("1.0", "2.5")):
        chance = random.Random(seed)
        self.kind = kind
        self.size = size = chance.randint(3, 7)
        self.choices = {
            (state, action): {t: chance.choice(weights) for t in chance.sample(range(size), chance.randint(1, 3))}
            for state in range(size)
            if state == 0 or chance.random() < 0.85
            for action in (chance.sample("uvz", chance.randint(1, 2)) if kind == "mdp" else "u")
        }
        self.labels = {
            "a": {state for state in range(size) if chance.random() < 0.75},
            "b": {state for state in range(1, size) if chance.random() < 0.2 or state == size - 1},
        }
        self.state_rewards = {state: chance.choice(rewards) for state in range(size) if chance.random() < 0.6}
        self.action_rewards = {action: chance.choice(rewards) for action in "uv"} if kind == "mdp" else {}

    def _state(self, state):
        return " | ".join([f"S({state})", *(name.upper() for name, where in self.labels.items() if state in where)])

    def big(self):
        rules = {
            (action, f"r{state}{action}{target}"): f"{self._state(state)} -[{weight}]-> {self._state(target)}"
            for (state, action), steps in self.choices.items()
            for target, weight in steps.items()
        }
        actions = [
            f"{action}[{self.action_rewards.get(action, 0)}] = {{{', '.join(n for a, n in rules if a == action)}}}"
            for action in sorted({action for action, _ in rules})
        ]
        earning = "".join(f", s({state})[{reward}]" for state, reward in self.state_rewards.items())
        return "\n".join(
            [
                "atomic fun ctrl S(n) = 0; atomic ctrl A = 0; atomic ctrl B = 0;",
                f"fun big s(n) = S(n); big a = A; big b = B; big start = {self._state(0)};",
                *(f"react {name} = {rule};" for (_, name), rule in rules.items()),
                f"begin {_SYSTEMS[self.kind]} init start; rules = [{{{', '.join(name for _, name in rules)}}}];",
                f"actions = [{', '.join(actions)}];" if self.kind == "mdp" else "",
                f"preds = {{a, b{earning}}}; end",
            ]
        )

    def prism(self):
        lines = [self.kind, f"module m s : [0..{self.size}] init 0;"]
        for (state, action), steps in self.choices.items():
            total = "1" if self.kind == "ctmc" else "+".join(f"({weight})" for weight in steps.values())
            updates = " + ".join(f"({weight})/({total}) : (s'={target})" for target, weight in steps.items())
            lines.append(f"[{action}] s={state} -> {updates};")
        dead = [state for state in range(self.size) if all(state != source for source, _ in self.choices)]
        lines += [f"[] s={state} -> 1 : true;" for state in dead] + ["endmodule"]
        for name, where in self.labels.items():
            lines.append(f'label "{name}" = {" | ".join(f"s={state}" for state in where) or "false"};')
        taken = sorted({action for _, action in self.choices})
        lines += ['rewards "declared" true : 0;', *(f"s={s} : {reward};" for s, reward in self.state_rewards.items())]
        lines += [f"[{action}] true : {reward};" for action, reward in self.action_rewards.items() if action in taken]
        lines += ['endrewards rewards "steps" true : 0;', *(f"[{action}] true : 1;" for action in taken), "endrewards"]
        return "\n".join(lines)


def with_directions(kind, formulas):
    """Each # in a formula is where an MDP needs min or max."""
    directions = ["min", "max"] if kind == "mdp" else [""]
    return list(dict.fromkeys(formula.replace("#", direction) for formula in formulas for direction in directions))
