"""Search and statistics on arrays. No I/O, no clock, no Ray."""
