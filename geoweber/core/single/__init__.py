"""One facility: a module for each method, and the proof of optimality."""
