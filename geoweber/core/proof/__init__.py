"""A lower bound on the cost of any plan in a `Space`. docs/background/proof.md derives it."""
