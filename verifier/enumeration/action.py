"""A group's action on the bits, in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import helper, lesser, signed
from verifier.graph.cyclic import AnyGroup, CyclicGroup
from verifier.support.types import Array


class Action(NamedTuple):
    # For `moved`: a table [element, bit], or the packed cycles of a cyclic group.
    image: Array
    preimage: Array
    order: int
    least: Array
    # The elements that map each bit onto the least of its orbit.
    to_least_start: Array
    to_least: Array


@helper
def moved(image: Array, bit: int, element: int) -> int:
    """The image of a bit. The test of `ndim` is settled when this is compiled."""
    if image.ndim == 2:
        return signed(image[np.uint64(element), np.uint64(bit)])
    start, position, length = image[3 * bit], image[3 * bit + 1], image[3 * bit + 2]
    return signed(image[start + signed(np.uint32(position + element) % np.uint32(length))])


@helper
def sort_image(image: Array, bits: Array, element: int, into: Array) -> None:
    for size in range(len(bits)):
        bit = moved(image, bits[size], element)
        while size > 0 and into[size - 1] > bit:
            into[size] = into[size - 1]
            size -= 1
        into[size] = bit


@helper
def least_image(action: Action, bits: Array, least: Array, scratch: Array) -> int:
    """Write the least pattern of an orbit, and return how many elements fix it."""
    leader, fixing = len(action.least), 0
    for index in range(len(bits)):
        leader = lesser(leader, action.least[bits[index]])
    for index in range(len(bits)):
        bit = bits[index]
        for entry in range(action.to_least_start[bit], action.to_least_start[bit + 1] * (action.least[bit] == leader)):
            sort_image(action.image, bits, action.to_least[entry], scratch)
            position = 0
            while fixing and position < len(bits) and scratch[position] == least[position]:
                position += 1
            if position == len(bits):
                fixing += 1
            elif not fixing or scratch[position] < least[position]:
                for later in range(position, len(bits)):
                    least[later] = scratch[later]
                fixing = 1
    return fixing


def _packed(cycles: list[list[int]]) -> Array:
    """For each bit, where its cycle starts, its position in it and the cycle's length; then the cycles."""
    bits, lengths = np.concatenate(cycles), np.array(list(map(len, cycles)))
    starts = np.repeat(np.cumsum(lengths) - lengths, lengths)
    places = np.empty((len(bits), 3), np.int32)
    places[bits] = np.column_stack([starts + 3 * len(bits), np.arange(len(bits)) - starts, np.repeat(lengths, lengths)])
    return np.concatenate([places.ravel(), bits]).astype(np.int32)


def action_of(group: AnyGroup) -> Action:
    n = len(group.least)
    if isinstance(group, CyclicGroup):
        image, preimage = _packed(group.cycles), _packed([cycle[::-1] for cycle in group.cycles])
        _, position, length = image[: 3 * n].reshape(n, 3).T.astype(np.int64)
        start = np.concatenate([[0], np.cumsum(group.order // length)])
        bits = np.repeat(np.arange(n), np.diff(start))
        elements = (-position % length)[bits] + (np.arange(len(bits)) - start[bits]) * length[bits]
    else:
        image = np.array(group.elements, np.uint16 if n <= 1 << 16 else np.int32, order="C")
        preimage = np.empty_like(image)
        np.put_along_axis(preimage, image, np.arange(n), axis=1)
        bits, elements = np.nonzero(group.least[:, None] == image.T)
        start = np.searchsorted(bits, np.arange(n + 1))
    return Action(
        image, preimage, group.order, *(np.array(array, np.int32) for array in (group.least, start, elements))
    )
