"""The largest inputs that geoweber takes. Past these it refuses at once, before memory or patience runs out."""

MAX_CUSTOMERS = 100_000_000  # held in memory; partitioned input has no limit
MAX_FACILITIES = 20_000
MAX_CAPACITATED_FACILITIES = 1_000  # when a capacity binds
MAX_CAPACITATED_PAIRS = 5_000_000  # customers x facilities, when one binds with a matrix or a service goal
MAX_MATRIX_ENTRIES = 100_000_000
MAX_POLYGON_VERTICES = 10_000_000
MAX_JUNCTIONS = 3_000_000
MAX_ROAD_LINES = 6_000_000
MAX_ROAD_VERTICES = 40_000_000
MAX_OSM_BYTES = 1024**3  # of a PBF file; as XML, ten times as much
MAX_UNPACKED_BYTES = 4 * 1024**3  # of a zip file or a workbook


LARGEST_VALUE = 1e100  # of a coordinate or a weight; their products must not overflow
