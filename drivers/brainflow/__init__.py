"""Every board that BrainFlow knows."""

from .source import BrainFlowSource

__all__ = ["BrainFlowSource"]
