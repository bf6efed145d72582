"""The parts that show what is on record: a visit's figures, the history, symptoms and scores."""
