"""The g.USBamp over pyusb."""

from .source import GUsbAmpSource

__all__ = ["GUsbAmpSource"]
