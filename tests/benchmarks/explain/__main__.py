"""The figures of docs/explain.md: `python -m tests.benchmarks.explain convergence|importance|relaxation|speed`."""

import argparse
from importlib import import_module

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["convergence", "importance", "relaxation", "speed"])
    import_module(f"tests.benchmarks.explain.{parser.parse_args().part}").main()
