"""The g.USBamp over pyusb."""
