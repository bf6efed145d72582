"""What every layer shares: streams, channels, recordings, sources and errors."""
