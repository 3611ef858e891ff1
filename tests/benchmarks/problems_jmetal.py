"""LZ09 in jMetal's form and KSW10 against jMetalPy on random designs. Takes a few seconds."""

import numpy as np
from jmetal.problem.multiobjective import lz09, unconstrained

from tests.simulators.benchmarks.evaluating import at_random, plan_of


def largest_difference(plan, peer):
    ours = at_random(plan)
    theirs = []
    for design in ours.x:
        solution = peer.create_solution()
        solution.variables = design.tolist()
        theirs.append(peer.evaluate(solution).objectives)
    return np.abs(ours.f - theirs).max()


def main():
    pairs = {"ksw10": (plan_of("ksw10"), unconstrained.Kursawe(10))}
    for number in range(1, 10):
        plan = plan_of(f"lz09-f{number}", form="jmetal")
        pairs[f"lz09-f{number}"] = plan, getattr(lz09, f"LZ09_F{number}")(len(plan.variables))
    differences = {name: largest_difference(*pair) for name, pair in pairs.items()}
    for name, difference in differences.items():
        print(f"{name:8} {difference:.1e}")
    raise SystemExit(int(not max(differences.values()) < 1e-12))


if __name__ == "__main__":
    main()
