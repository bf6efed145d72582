"""What the operator sees during a visit: the signal check and the training."""
