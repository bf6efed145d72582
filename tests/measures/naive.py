"""The definitions, written as slowly and plainly as they read."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def matches(x, length, count, tolerance):
    """For each of the first `count` templates, how many of them match it, itself included."""
    templates = sliding_window_view(x, length)[:count]
    return (np.abs(templates[:, None] - templates).max(axis=2) <= tolerance).sum(axis=1)


def sample_entropy(x, m, tolerance):
    n = len(x) - m
    shorter, longer = (matches(x, length, n, tolerance).sum() - n for length in (m, m + 1))
    return -math.log(longer / shorter) if longer else math.nan


def approximate_entropy(x, m, tolerance):
    def phi(length):
        n = len(x) - length + 1
        return np.log(matches(x, length, n, tolerance) / n).mean()

    return phi(m) - phi(m + 1)


def words(bits):
    """The 1976 parsing: a word ends as soon as it cannot be copied from what precedes its end."""
    text, start, count = "".join(str(int(bit)) for bit in bits), 0, 0
    while start < len(text):
        end = start + 1
        while end < len(text) and text[start:end] in text[: end - 1]:
            end += 1
        start, count = end, count + 1
    return count


def block_means(x, scale):
    return np.array([x[at : at + scale].mean() for at in range(0, len(x) - scale + 1, scale)])


def weighted_entropy(x, scale, m, tolerance):
    moving = np.array([x[at : at + scale].mean() for at in range(len(x) - scale + 1)])
    series = [moving[offset::scale][: len(moving) // scale] for offset in range(scale)]
    correlations = np.array([np.corrcoef(series[0], one)[0, 1] for one in series])
    entropies = [sample_entropy(one, m, tolerance) for one in series]
    return correlations @ entropies / correlations.sum()
