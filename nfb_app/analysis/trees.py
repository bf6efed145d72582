"""The released names of `statistics/trees.py`, which users' scripts import."""

from nfb_app.analysis.statistics.trees import (
    SEGMENTS_CAVEAT,
    Codes,
    Forest,
    Node,
    Unit,
    inference_forest,
    inference_tree,
)

__all__ = [
    "SEGMENTS_CAVEAT",
    "Codes",
    "Forest",
    "Node",
    "Unit",
    "inference_forest",
    "inference_tree",
]
