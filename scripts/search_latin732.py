"""The seeded search that found the built-in code latin732.

The construction is that of Nguyen, Vasić, Marcellin and Chilappagari (arXiv:1008.4177): each entry w of a
3 × 12 matrix W over GF(61) becomes the permutation matrix with ones where i - j = w, and block columns are added
as long as they create no forbidden subgraph. Here they are added a whole orbit at a time, under a random group
of multipliers and permutations of the block rows, so that the code inherits that symmetry.

    python scripts/search_latin732.py --seed 0 --tries 20000 --out codes/latin732.qc
"""

import random
from itertools import permutations
from pathlib import Path

import click

from verifier.graph.code import Code
from verifier.graph.formats.quasi_cyclic import lift
from verifier.graph.subgraph import Subgraph
from verifier.graph.symmetry import Group, find_group
from verifier.sets.seeds import Cycles
from verifier.sets.stopping import StoppingSearch
from verifier.sets.trapping import TrappingSearch
from verifier.support.files import write_atomically

Q, BLOCK_COLUMNS, DIMENSION, DISTANCE = 61, 12, 551, 12
PRIMITIVE = 2

# A block column of W, shifted so that its first entry is 0.
Column = tuple[int, ...]
Move = tuple[tuple[int, ...], int]


def orbit(column: Column, moves: list[Move]) -> list[Column]:
    members = [column]
    for member in members:
        for order, factor in moves:
            image = tuple(factor * (member[row] - member[order[0]]) % Q for row in order)
            if image not in members and len(members) <= BLOCK_COLUMNS:
                members.append(image)
    return members


def has_girth_8(columns: list[Column]) -> bool:
    steps = [[(column[row] - column[row - 1]) % Q for column in columns] for row in range(3)]
    if any(len(set(step)) < len(columns) for step in steps):
        return False
    closing = {-value % Q: index for index, value in enumerate(steps[2])}
    pairs = permutations(range(len(columns)), 2)
    return not any((steps[0][a] + steps[1][b]) % Q in closing for a, b in pairs)


def draw(rng: random.Random) -> list[Column] | None:
    factors = [pow(PRIMITIVE, 5 * rng.randrange(12), Q) for _ in range(rng.randint(1, 2))]
    moves = [(tuple(rng.sample(range(3), 3)), factor) for factor in factors]
    columns: list[Column] = []
    for _ in range(40):
        added = orbit((0, rng.randrange(Q), rng.randrange(Q)), moves)
        if len(columns + added) <= BLOCK_COLUMNS and has_girth_8(columns + added):
            columns += added
    return sorted(columns) if len(columns) == BLOCK_COLUMNS else None


def matrix(columns: list[Column]) -> Code:
    blocks = [(row, index, -column[row] % Q) for index, column in enumerate(columns) for row in range(3)]
    return lift(blocks, 3, BLOCK_COLUMNS, Q)


def has_codeword(code: Code, group: Group, weight: int) -> bool:
    search = StoppingSearch(code, group, codewords=True)
    return any(map(search, search.units(weight)))


def harm(code: Code, group: Group) -> tuple[int, ...]:
    """The numbers of the small trapping sets, the most harmful class first."""
    cycles = Cycles(code, group, 8, 3)
    seeds = sorted({seed for root in cycles.roots() for seed in cycles(root)})
    found = TrappingSearch(code, group, 8, 3)(seeds)
    classes = [(6, 2), (5, 3), (8, 2), (7, 3)]
    return tuple(sum(size for bits, size in found.items() if Subgraph(code, bits).ab == ab) for ab in classes)


@click.command(help=__doc__)
@click.option("--seed", default=0)
@click.option("--tries", default=20_000)
@click.option("--out", type=click.Path(path_type=Path), required=True)
def main(seed: int, tries: int, out: Path) -> None:
    rng, best = random.Random(seed), None
    for attempt in range(tries):
        if not (columns := draw(rng)):
            continue
        code = matrix(columns)
        group = find_group(code)
        # Every weight is even, since each block row sums to the all-ones check.
        if group.order < 3 * Q or any(has_codeword(code, group, weight) for weight in range(6, DISTANCE, 2)):
            continue
        score = (harm(code, group), -group.order)
        click.echo(f"try {attempt}: (6,2), (5,3), (8,2), (7,3) sets {score[0]}, {group.order} automorphisms")
        if (
            (best is None or score < best)
            and code.solution.rank == code.n - DIMENSION
            and has_codeword(code, group, DISTANCE)
        ):
            best = score
            rows = (" ".join(f"{-column[row] % Q:2d}" for column in columns) for row in range(3))
            header = (
                "# A (732,551) code of girth 8 and minimum distance 12: our own matrix, not that of arXiv:1202.1337\n"
                f"# Found by scripts/search_latin732.py --seed {seed} --tries {tries}\n{BLOCK_COLUMNS} 3 {Q}\n"
            )
            write_atomically(out, header + "\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
