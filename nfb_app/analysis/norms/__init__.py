"""Making norms, and scoring a resting recording against them."""
