"""A simulated participant, so that every protocol can be tried with no hardware."""

from .source import SyntheticSource

__all__ = ["SyntheticSource"]
