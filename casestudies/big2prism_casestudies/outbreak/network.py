"""Prints network.csv: a square grid of hosts, and some cables between hosts picked at random."""

from random import Random

SIDE = 100
LONG_CABLES = 100


def cables() -> list[tuple[int, int]]:
    """The first k * k hosts form the corner of the grid that is k wide. No long cable ends in the first 16."""
    places = sorted(((row, column) for row in range(SIDE) for column in range(SIDE)), key=max)
    host = {place: number for number, place in enumerate(places)}
    pairs = [
        (host[row, column], host[neighbour])
        for row, column in places
        for neighbour in ((row + 1, column), (row, column + 1))
        if neighbour in host
    ]
    draw = Random(1).random
    ends = [16 + int(draw() * (len(host) - 16)) for _ in range(2 * LONG_CABLES)]
    pairs += zip(ends[::2], ends[1::2], strict=True)
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})


if __name__ == "__main__":
    print("source,target", *(f"{source},{target}" for source, target in cables()), sep="\n")
