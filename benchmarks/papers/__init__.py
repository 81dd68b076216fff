"""The papers' experiments, run again. Each module's functions return figures, and its `report` prints them."""
