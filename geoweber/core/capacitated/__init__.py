"""New sites under capacities, anywhere or among candidates."""
