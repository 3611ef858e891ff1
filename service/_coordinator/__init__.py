"""Every decision about runs, as a pure function of events: no I/O, no clock, no threads."""
