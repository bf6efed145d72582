"""A protocol's outputs: sound files, LSL markers, OSC messages and bytes on a serial port."""
