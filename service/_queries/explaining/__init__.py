"""The parts of an explanation: a model of the run, and the questions that are put to it."""
