"""Reads a stage's outputs from what a program printed or wrote."""
