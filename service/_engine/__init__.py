"""The coordinator's shell: carries out its instructions on journals, algorithms and workers."""
