"""The largest inputs that geoweber takes. Past these it refuses at once, before memory or patience runs out."""

MAX_CUSTOMERS = 100_000_000  # held in memory; partitioned input has no limit
MAX_FACILITIES = 20_000
MAX_POLYGON_VERTICES = 10_000_000
MAX_UNPACKED_BYTES = 4 * 1024**3  # of a zip file or a workbook


LARGEST_VALUE = 1e100  # of a coordinate or a weight; their products must not overflow
