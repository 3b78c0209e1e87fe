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

# Counts, named rewards, a reward on a rule that changes nothing, and a family with `_`.
ROOMS = """
int n = 2;
fun ctrl Room(k) = 0; ctrl Person = 0; atomic ctrl Door = 1; atomic ctrl S = 0; atomic ctrl I = 0; atomic ctrl R = 0;
react infect = Person.S | Person.I -[1.5]-> Person.I | Person.I;
react recover = Person.I -[0.4]-> Person.R;
react cough = I -[0.3]-> I;
react move = (Person | Door{d}) || Door{d} -[1.0]-> Door{d} || (Person | Door{d});
big start = /a (Room(0).(Door{a} | Person.I) | Room(1).(Door{a} | par(n, Person.S)));
big ill = Person.I; big pair = Person | Person; fun big ward(k) = Room(k).(Person.I | id);
begin KIND init start; rules = [ {infect, recover, cough, move} ]; preds = { ill[2], pair, ward(_)[0.5] };
  rewards cost = { pair[3], each ward(k)[k + 0.5], rule cough[4] };
end
"""

# Starting a job is a choice that takes no time. Two machines then take 1/rate for it.
JOBS = """
ctrl Queue = 0; ctrl Machine = 0; atomic fun ctrl Job(rate) = 0;
fun react assign(r) = Queue.(Job(r) | id) | Machine.1 -[1]-> Queue | Machine.Job(r);
fun react finish(r) = Machine.Job(r) -[r]-> Machine.1;
big shop = Queue.par(r in [1:1:3], Job(r)) | par(2, Machine.1);
big done = Queue.1 | par(2, Machine.1);
begin mbrs int r = [1:1:3]; init shop; rules = [ {assign(r), finish(r)} ];
  actions = [ start(r) = {assign(r)} ]; preds = { done };
end
"""

# Each of n lamps can be lit with care, which always works and costs 3, or in haste, which costs 1 and may break it.
LAMPS = """
int n = 3;
atomic fun ctrl Dark(i) = 0; atomic ctrl Lit = 0; atomic ctrl Broken = 0;
fun react light(i) = Dark(i) -[1]-> Lit;
fun react flick(i) = Dark(i) -[3]-> Lit;
fun react smash(i) = Dark(i) -[1]-> Broken;
big start = par(i in [1:1:n], Dark(i)); big lit = Lit; big broken = Broken;
begin abrs init start; rules = [ {light, flick, smash} ];
  actions = [ care[3] = {light}, haste[1] = {flick, smash} ]; preds = { lit, broken };
end
"""


def rooms(kind):
    return ROOMS.replace("KIND", kind)


def decay(kind):
    return DECAY.replace("KIND", kind)


def pipeline_of(text, **settings):
    return loads(text, **settings)._pipeline


def write(name, text):
    Path(name).write_text(text)
    return name
