"""Lab Streaming Layer: any amplifier whose software offers an outlet."""

from .source import LslSource

__all__ = ["LslSource"]
