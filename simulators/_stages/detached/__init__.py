"""Simulations that go on without the process that started them: batch jobs, and those with `linger`."""
