"""A visit as people know it, with no Qt: planning, cards, the signal check and supervision."""
