"""The engine: a pure function of protocol, seed, samples and commands."""
