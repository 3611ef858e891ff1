"""A hundred kills during one generational run: python -m tests.benchmarks.chaos [SEED]"""

import sys
import tempfile
from pathlib import Path

from tests.service.runs.chaos import chaos

if __name__ == "__main__":
    victims = ["coordinator"] * 39 + ["actor"] * 55 + ["ray"] * 5
    with tempfile.TemporaryDirectory() as folder:
        outcome = chaos(Path(folder), victims, seed=int(sys.argv[1]) if sys.argv[1:] else 1)
    print(outcome)
    sys.exit(not outcome.equal or bool(outcome.repeated or outcome.survivors))
