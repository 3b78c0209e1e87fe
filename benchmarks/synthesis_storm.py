"""What a user of stormpy does with an exported file: python synthesis_storm.py FILE.prism PROPERTY [LOW HIGH SHARE].

It prints a closed form's value at one point, or else the shares of the box where the property holds and fails.
stormpy has no call that partitions a box, so this halves the longest side until enough is settled.
"""

from __future__ import annotations

import json
import sys
from collections import deque
from fractions import Fraction

import stormpy
from stormpy import pars

POINT = {"p": "1/2", "q": "4/5"}


def main(path: str, text: str, *region: str) -> object:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    program = stormpy.parse_prism_program(path)
    model = stormpy.build_model[stormpy.RationalFunction](program)
    symbols, formula = model.collect_all_parameters(), stormpy.parse_property(text, program)
    if not region:
        function = stormpy.model_checking(model, formula, only_initial_states=True).get_value(model.initial_states[0])
        point = {symbol: stormpy.RationalFunctionCoefficient(POINT[symbol.name]) for symbol in symbols}
        return float(Fraction(str(function.evaluate(point))))
    low, high, coverage = map(Fraction, region)
    raw, environment = formula.get_raw_formula(), stormpy.environments.sound()
    task = stormpy.developer.CheckTask[stormpy.RationalFunction](raw, True)
    checker = pars.developer.initialize_region_model_checker(environment, model, task)
    waiting = deque([({symbol.name: (low, high) for symbol in symbols}, 1.0)])
    shares = {"ALLSAT": 0.0, "ALLVIOLATED": 0.0}
    while sum(shares.values()) < coverage:
        box, share = waiting.popleft()
        sides = ",".join(f"{first}<={name}<={last}" for name, (first, last) in box.items())
        verdict = checker.analyze_region(environment, pars.parse_region(sides, symbols)).name.replace("_", "")
        if verdict in shares:
            shares[verdict] += share
        else:
            name, (first, last) = max(box.items(), key=lambda side: side[1][1] - side[1][0])
            middle = (first + last) / 2
            waiting += [({**box, name: half}, share / 2) for half in ((first, middle), (middle, last))]
    return list(shares.values())


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
