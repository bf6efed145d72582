"""The nfb command: one small module a subcommand."""
