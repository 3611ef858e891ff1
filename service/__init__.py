"""Runs: the job model, coordinator, journal, REST service and command line."""
