"""Small models with the features that a run has to treat as the exported chain does."""

from pathlib import Path

import big2prism_casestudies
from big2prism import loads

CASE_STUDIES = Path(big2prism_casestudies.__file__).parent

_TOKENS = """
ctrl Cell = 0; atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl Hot = 0; atomic ctrl M = 2; atomic ctrl L = 1;
react up = A -[1.0]-> Hot;
react cool = Hot -[1.0]-> B;
react also_up = A -[0.5]-> B;
react pair = B | B -[2.0]-> A | B;
react idle = B -[0.25]-> B;
react eat = Cell.id | Cell.id -[1.5]-> Cell.id @ [0];
react snap = M{x,y} | A -[3.0]-> L{x} | B | {y};
react never = A -[0.0]-> 1;
react last = Cell.B -[7.0]-> 1;
big start = Cell.(A | A | B) | Cell.(A | M{a,b});
big two = B | B; big link = L{x}; big gone = Cell.(B | B | B | id);
begin KIND
  init start;
  rules = [ (cool), {last}, {up, also_up, pair, idle, eat, snap, never, up} ];
  ACTIONS
  preds = { two[2], link[0.5], gone[-1] };
end
"""
_ACTIONS = "actions = [ rise[3] = {up, also_up, snap, never}, mix[-1] = {up, pair, idle}, end_ = {last} ];"

TOKENS = {
    kind: _TOKENS.replace("KIND", kind).replace("ACTIONS", _ACTIONS if kind == "abrs" else "")
    for kind in ("brs", "pbrs", "sbrs", "abrs")
}

SHARING = """
ctrl Room = 0; atomic ctrl On = 0; atomic ctrl Off = 0;
react off = On -[1.0]-> Off; react on = Off -[2.0]-> On;
big start = share (On || On) by ([{0,1},{1}], 2) in (Room | Room);
big dark = Room.Off;
begin pbrs init start; rules = [ {on, off} ]; preds = { dark }; end
"""

# Each of three units decays, and then nothing is enabled.
DECAY = """
atomic ctrl A = 0; atomic ctrl B = 0;
react decay = A -[2.0]-> B;
big start = par(3, A); big some = A; big half = B | B; big done = par(3, B);
begin KIND init start; rules = [ {decay} ]; preds = { some[1], half[10], done }; end
"""

# A walk on all the numbers up to a thousand million.
COUNTER = """
atomic fun ctrl Count(n) = 0;
float w = 3.0;
fun react up(n) = Count(n) -[w]-> Count(n + 1);
fun react down(n) = Count(n + 1) -[1.0]-> Count(n);
big start = Count(0); big five = Count(5);
begin pbrs int n = [0:1:999999998]; init start; rules = [ {up(n), down(n)} ]; preds = { five }; end
"""

GROWTH = """
atomic ctrl A = 0;
react divide = A -[1.0]-> A | A;
big start = A; big three = A | A | A;
begin sbrs init start; rules = [ {divide} ]; preds = { three }; end
"""


def decay(kind):
    return DECAY.replace("KIND", kind)


def pipeline_of(text, **settings):
    return loads(text, **settings)._pipeline
