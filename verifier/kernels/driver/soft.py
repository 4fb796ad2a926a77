"""The driver's part in decoding soft words."""

from typing import NamedTuple

from verifier.compiling.jit import helper
from verifier.support.types import Array

# Soft words come in *tiles*. A tile has so many words, and holds their LLRs bit by bit, as a kernel's lanes do.
TILE = 64


class Soft(NamedTuple):
    # A row for each tile; and the workspace's LLRs.
    tiles: Array
    llrs: Array


@helper
def pack_llrs(soft: Soft, numbers: Array) -> None:
    """A whole tile is copied at once. Only words that were set aside are gathered one by one."""
    is_tile = True
    for lane in range(len(numbers)):
        is_tile &= numbers[lane] == numbers[0] // TILE * TILE + lane
    if is_tile:
        tile = soft.tiles[numbers[0] // TILE]
        for index in range(len(tile)):
            soft.llrs[index] = tile[index]
        return
    for lane in range(len(numbers)):
        word, column = soft.tiles[numbers[lane] // TILE][numbers[lane] % TILE :], soft.llrs[lane:]
        for bit in range(len(soft.llrs) // TILE):
            column[bit * TILE] = word[bit * TILE]
