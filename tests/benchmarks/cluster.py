"""`alpha-pro-spice` through `modco serve --ray` on a cluster that is being broken, against one machine.

    python -m tests.benchmarks.cluster

Needs root, iproute2 and ngspice. The head keeps Ray's own patience with silent nodes.
"""

import sys

from tests.workers.ray.ordeal import ordeal
from tests.workers.ray.testbed import play

if __name__ == "__main__":
    sys.exit(play(ordeal, False).returncode)
