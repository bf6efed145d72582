"""What a rhythm does besides having power: its phase, its bursts and its coupling."""
