"""Parametric models of the kinds that synthesis tools are usually compared on."""

from __future__ import annotations

import random


def tangle(size: int, seed: int) -> str:
    """A ring with shortcuts at random, from which every fifth state may leave: to win and to lose by turns."""
    chance, rules = random.Random(seed), []
    for state in range(size):
        coin, other = chance.choice("pq"), chance.randrange(size) if state % 5 else size + state % 2
        rules += [f"At({state}) -[{coin}]-> At({(state + 1) % size})", f"At({state}) -[1 - {coin}]-> At({other})"]
    return "\n".join(
        [
            f"float p; float q; atomic fun ctrl At(n) = 0; big start = At(0); big goal = At({size});",
            *(f"react r{number} = {rule};" for number, rule in enumerate(rules)),
            f"begin pbrs init start; rules = [{{{', '.join(f'r{number}' for number in range(len(rules)))}}}];",
            "preds = {goal}; end",
        ]
    )


CHUNKS = """
# A message has 20 chunks, with three tries for each.
float p; float q;
atomic fun ctrl Chunk(i, tries) = 0; atomic ctrl GaveUp = 0;
fun react sent(i, t) = Chunk(i, t) -[p * q]-> Chunk(i + 1, 0);
fun react lost(i, t) = Chunk(i, t) -[1 - p * q]-> Chunk(i, t + 1);
fun react quit(i) = Chunk(i, 3) -[1]-> GaveUp;
big start = Chunk(0, 0); big goal = GaveUp;
begin pbrs
  int i = [0:1:19]; int t = [0:1:2];
  init start; rules = [{sent(i, t), lost(i, t), quit(i)}]; preds = {goal};
end
"""

RETRANSMISSION = """
# Frames and acknowledgements cross two lossy channels. The receiver tells a repeated frame by its number.
float p; float q;
atomic fun ctrl Sender(i, tries) = 0; atomic fun ctrl Receiver(seen) = 0;
atomic ctrl Idle = 0; atomic ctrl Frame = 0; atomic ctrl Got = 0; atomic ctrl Ack = 0; atomic ctrl Back = 0;
atomic ctrl Silence = 0; atomic ctrl Late = 0; atomic ctrl Failed = 0;
fun react send(i, t) = Sender(i, t) | Idle -[1]-> Sender(i, t) | Frame;
react arrive = Frame -[p]-> Got;
react lose_frame = Frame -[1 - p]-> Silence;
fun react answer(i, t, s) = Sender(i, t) | Receiver(s) | Got -[1]-> Sender(i, t) | Receiver(1) | Ack;
react come_back = Ack -[q]-> Back;
react lose_ack = Ack -[1 - q]-> Silence;
react time_out = Silence -[1]-> Late;
fun react retry(i, t) = Sender(i, t) | Late -[1]-> Sender(i, t + 1) | Idle;
fun react next(i, t) = Sender(i, t) | Receiver(1) | Back -[1]-> Sender(i + 1, 0) | Receiver(0) | Idle;
fun react quit(i) = Sender(i, 3) | Idle -[1]-> Failed;
big start = Sender(0, 0) | Receiver(0) | Idle; big goal = Failed;
begin pbrs
  int i = [0:1:19]; int t = [0:1:2]; int s = {0, 1};
  init start;
  rules = [{send(i, t), arrive, lose_frame, answer(i, t, s), come_back, lose_ack, time_out, retry(i, t), next(i, t),
            quit(i)}];
  preds = {goal};
end
"""

ZEROCONF = """
# A host picks an address, which is taken with probability q. It keeps it after 200 probes without an answer.
float p; float q;
atomic ctrl Picking = 0; atomic fun ctrl Probing(n) = 0; atomic ctrl Fresh = 0;
react fresh = Picking -[1 - q]-> Fresh;
react taken = Picking -[q]-> Probing(0);
fun react silence(n) = Probing(n) -[p]-> Probing(n + 1);
fun react answer(n) = Probing(n) -[1 - p]-> Picking;
big start = Picking; big goal = Fresh;
begin pbrs int n = [0:1:199]; init start; rules = [{fresh, taken, silence(n), answer(n)}]; preds = {goal}; end
"""

DIE = """
# Knuth and Yao's die, from two biased coins that are flipped by turns.
float p; float q;
atomic fun ctrl At(n) = 0; atomic fun ctrl Face(n) = 0;
big start = At(0); big two = Face(2); fun big at(n) = At(n);
fun react heads(n, m) = At(n) -[p]-> At(m);       fun react tails(n, m) = At(n) -[1 - p]-> At(m);
fun react left(n, m) = At(n) -[q]-> At(m);        fun react right(n, m) = At(n) -[1 - q]-> At(m);
fun react heads_to(n, f) = At(n) -[p]-> Face(f);  fun react tails_to(n, f) = At(n) -[1 - p]-> Face(f);
begin pbrs
  int n = [0:1:6];
  init start;
  rules = [{heads(0, 1), tails(0, 2), left(1, 3), right(1, 4), left(2, 5), right(2, 6), heads(3, 1), tails_to(3, 1),
            heads_to(4, 3), tails_to(4, 2), heads(5, 2), tails_to(5, 4), heads_to(6, 6), tails_to(6, 5)}];
  preds = {two, at(n)[1]};
end
"""
