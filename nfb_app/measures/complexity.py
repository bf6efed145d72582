"""Lempel-Ziv complexity in linear time."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nfb_app.dsp.jit import long_kernel
from nfb_app.measures.series import as_series, is_usable


def lempel_ziv(x: ArrayLike) -> float:
    """The Lempel-Ziv complexity of a signal that is split at its median.

    A sample at the median counts as low. Words are counted by the parsing of 1976, and an
    unfinished last word counts too.

    Parameters
    ----------
    x : array, shape (samples,)
        One channel, in any unit.

    Returns
    -------
    float
        The number of words times log2(N) / N, which is near 1 for white noise. NaN if `x` is
        flat or not finite, or if no sample is above the median.

    Raises
    ------
    InputError
        If `x` is not one-dimensional.
    """
    series = as_series(x)
    if not is_usable(series):
        return math.nan
    # No sample lies between the two middle ones, so the lower splits as their mean does.
    middle = (len(series) - 1) // 2
    high = series > np.partition(series, middle)[middle]
    if not high.any():
        return math.nan
    return count_words(high.view(np.uint8)) * math.log2(len(high)) / len(high)


@long_kernel
def count_words(bits: NDArray[np.uint8]) -> int:
    """A word grows while it has occurred before, which a suffix automaton of the bits so far
    answers in one step. State 0 is the empty word, so a move to 0 means that there is none."""
    size = 2 * len(bits) + 1
    move = np.zeros((size, 2), np.int32)
    link, longest = np.empty(size, np.int32), np.empty(size, np.int32)
    link[0], longest[0] = -1, 0
    states, last = 1, 0
    words, word, word_length = 0, 0, 0
    for bit in bits:
        word, word_length = move[word, bit], word_length + 1
        if word == 0:
            words, word_length = words + 1, 0
        state, last = last, states
        states += 1
        link[last], longest[last] = 0, longest[state] + 1
        while state >= 0 and move[state, bit] == 0:
            move[state, bit] = last
            state = link[state]
        if state < 0:
            continue
        target = move[state, bit]
        if longest[target] == longest[state] + 1:
            link[last] = target
            continue
        clone = states
        states += 1
        move[clone, 0], move[clone, 1] = move[target, 0], move[target, 1]
        link[clone], longest[clone] = link[target], longest[state] + 1
        link[target] = link[last] = clone
        if word == target and word_length <= longest[clone]:
            word = clone
        while state >= 0 and move[state, bit] == target:
            move[state, bit] = clone
            state = link[state]
    return words + (word_length > 0)
