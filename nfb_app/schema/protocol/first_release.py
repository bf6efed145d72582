"""Keeps the meaning of a protocol that the first release stored in a session or a study.

Three defaults have been corrected since. A protocol stored before that is given the keys that ask
for the earlier behaviour, so that it computes what it did then.
"""

from collections.abc import Mapping
from typing import Any


def with_earlier_defaults(stored: Mapping[str, Any]) -> Mapping[str, Any]:
    """Later protocols, which always store `cues`, come back unchanged."""
    features = stored.get("features")
    if "cues" in stored or not isinstance(features, dict):
        return stored
    return {
        **stored,
        "cues": {"balance": "block"},
        "alpha_peak": {"baseline": "each"},
        "features": {
            name: keys | {"edges": "bins"} if _is_band_power(keys) else keys
            for name, keys in features.items()
        },
    }


def _is_band_power(keys: Any) -> bool:
    return isinstance(keys, dict) and bool(keys.get("band_power"))
