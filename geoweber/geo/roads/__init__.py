"""Roads: from lines to a network, from places to its nodes, and from a plan back to routes and areas.

`build_roads` turns a `RoadLayer` into `Roads`, once. `JoinedRoads` adds a request's places to them, and has the
`Graph` that the solvers measure on.
"""
