"""Small models whose answers can be worked out by hand."""

ONE_STATE = """
atomic ctrl A = 0; big a = A; react stay = A -[1.]-> A;
begin pbrs init a; rules = [ {stay} ]; preds = { a[3] }; end
"""

# Three tokens. Each is lost, or is kept by one of two rules that lead to the same state.
TOKENS = """
float w = 1.0;
atomic ctrl A = 0; atomic ctrl B = 0; big start = par(3, A); big a = A; big b = B;
react lose = A -[2]-> 1; react keep = A -[w]-> B; react save = A -[1]-> B;
begin KIND init start; rules = [ {lose, keep, save} ]; ACTIONS preds = { a, b };
  rewards cost = { each a[0.5], rule keep[4 * w], rule lose[1] };
end
"""

# The prize is behind door 1 with probability 0.7. Whoever sees it always wins.
DOORS = """
float w = 7.0;
atomic ctrl Unset = 0; atomic fun ctrl Prize(side) = 0; atomic ctrl Waiting = 0;
atomic ctrl Won = 0; atomic ctrl Lost = 0;
fun react hide(s) = Unset || Waiting -[(s == 0 ? 3 : w)]-> Prize(s) || Waiting;
fun react pick(p, s) = Prize(p) || Waiting -[1]-> Prize(p) || (s == p ? Won : Lost);
big start = Unset || Waiting; big won = Won;
begin abrs int s = {0, 1}; init start; rules = [ {hide(s), pick(_, s)} ];
  actions = [ prepare[1] = {hide}, open(s) = {pick(_, s)} ]; preds = { won }; observe = region 1;
end
"""

# The slow way takes 1/2 on average, and the fast way 1/(3 + 1) before it ends or starts again.
ERRAND = """
float w = 3.0;
atomic ctrl Idle = 0; atomic ctrl Slow = 0; atomic ctrl Fast = 0; atomic ctrl Done = 0;
react walk = Idle -[1]-> Slow; react run = Idle -[1]-> Fast;
react arrive = Slow -[2]-> Done; react rush = Fast -[w]-> Done; react fall = Fast -[1]-> Idle;
big idle = Idle; big done = Done;
begin mbrs init idle; rules = [ {walk, run, arrive, rush, fall} ]; actions = [ slow = {walk}, fast[2] = {run} ];
  preds = { done };
end
"""


def tokens(kind):
    actions = "actions = [ go = {lose, keep, save} ];" if kind == "abrs" else ""
    return TOKENS.replace("KIND", kind).replace("ACTIONS", actions)
