"""Service goals for sites anywhere: the discrete engine chooses among generated places, and sites then move."""
