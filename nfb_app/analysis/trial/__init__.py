"""A randomised trial's declared outcome, its power, and the account of its participants."""
