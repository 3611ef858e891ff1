"""The problems of the screening benchmarks."""

TUNING = (
    *("zdt1", "zdt3", "zdt6", "dtlz2", "wfg4", "kursawe", "osy"),
    *("welded-beam", "truss", "gear-train", "spring", "car-side"),
)
HELD_OUT = ("clutch", "speed-reducer", "disc-brake", "rocket-injector", "zdt4", "tnk")
"""Chosen before screening was written, and first run when its design was final. Do not tune on them."""
