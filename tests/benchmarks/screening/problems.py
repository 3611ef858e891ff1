"""The problems of the screening benchmarks, each as a black box.

Every constraint comes out of the simulator, as it does for the peers, so no free check spares modco a
simulation. Every optimiser searches the unit cube, which the black box decodes.
"""

import numpy as np

from modco.service._job import Job, load_job
from modco.simulators._stages import Batch, Runner

TUNING = (
    *("zdt1", "zdt3", "zdt6", "dtlz2", "wfg4", "kursawe", "osy"),
    *("welded-beam", "truss", "gear-train", "spring", "car-side"),
)
HELD_OUT = ("clutch", "speed-reducer", "disc-brake", "rocket-injector", "zdt4", "tnk")
"""Chosen before screening was written, and first run when its design was final. Do not tune on them."""

FROM_PYMOO = {"kursawe": "pymoo:kursawe", "car-side": "pymoo:carside"}


def between(low, high, step=None):
    return {"min": low, "max": high} | ({"step": step} if step else {})


def rocket_injector(values):
    from jmetal.problem.multiobjective.re import RE37

    problem = RE37()
    solution = problem.create_solution()
    solution.variables = [values[f"x{number}"] for number in range(1, 5)]
    return dict(zip(("f1", "f2", "f3"), problem.evaluate(solution).objectives, strict=True))


# CRE23, CRE24 and RE37 of Tanabe and Ishibuchi's suite of real-world problems (2020).
WRITTEN_OUT = {
    "disc-brake": {
        "variables": {
            "inner": between(55, 80),
            "outer": between(75, 110),
            "force": between(1000, 3000),
            "faces": between(11, 20, 1),
        },
        "stages": [{"name": "radii", "formulas": {"A": "outer**2 - inner**2", "B": "outer**3 - inner**3"}}],
        "objectives": {"mass": "4.9e-5 * A * (faces - 1)", "time": "9.82e6 * A / (force * faces * B)"},
        "constraints": {
            "width": "outer - inner >= 20",
            "pressure": "force / (3.14 * A) <= 0.4",
            "heat": "2.22e-3 * force * B / A**2 <= 1",
            "torque": "2.66e-2 * force * faces * B / A >= 900",
        },
    },
    "speed-reducer": {
        "variables": {
            "b": between(2.6, 3.6),
            "m": between(0.7, 0.8),
            "z": between(17, 28, 1),
            "l1": between(7.3, 8.3),
            "l2": between(7.3, 8.3),
            "d1": between(2.9, 3.9),
            "d2": between(5.0, 5.5),
        },
        "stages": [
            {
                "name": "parts",
                "formulas": {
                    "gears": "0.7854 * b * m**2 * (10 * z**2 / 3 + 14.933 * z - 43.0934)",
                    "shafts": "7.477 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)",
                    "stress1": "sqrt((745 * l1 / (m * z))**2 + 1.69e7) / (0.1 * d1**3)",
                    "stress2": "sqrt((745 * l2 / (m * z))**2 + 1.575e8) / (0.1 * d2**3)",
                },
            }
        ],
        "objectives": {"weight": "gears + shafts - 1.508 * b * (d1**2 + d2**2)", "stress": "stress1"},
        "constraints": {
            "bending": "1 / (b * m**2 * z) <= 1 / 27",
            "contact": "1 / (b * m**2 * z**2) <= 1 / 397.5",
            "sag1": "l1**3 / (m * z * d1**4) <= 1 / 1.93",
            "sag2": "l2**3 / (m * z * d2**4) <= 1 / 1.93",
            "size": "m * z <= 40",
            "wide": "b / m <= 12",
            "narrow": "b / m >= 5",
            "room1": "l1 >= 1.5 * d1 + 1.9",
            "room2": "l2 >= 1.1 * d2 + 1.9",
            "strength1": "stress1 <= 1300",
            "strength2": "stress2 <= 1100",
        },
    },
    "rocket-injector": {
        "variables": {f"x{number}": between(0, 1) for number in range(1, 5)},
        "stages": [{"name": "injector", "python": rocket_injector, "outputs": ["f1", "f2", "f3"]}],
        "objectives": {name: name for name in ("f1", "f2", "f3")},
    },
}


class BlackBox:
    def __init__(self, name):
        source = WRITTEN_OUT.get(name) or {"problem": FROM_PYMOO.get(name, name)}
        job = load_job(name) if name == "spring" else Job.from_data(source | {"budget": {"trials": 1}})
        self._data, self._plan, self._runner = job.to_data(), job.plan(), Runner(in_process=True)
        self._constraints = [constraint for group in self._plan.groups for constraint in group]
        self.variables = len(self._plan.variables)
        self.objectives, self.constraints = len(self._plan.objectives), len(self._constraints)

    def __call__(self, genes):
        """Objectives, and constraints that are met at 0 or less. A failed design has NaN for all."""
        return self._simulate(self._plan.decode(np.atleast_2d(genes)))

    def designs(self, genes):
        return self._plan.decode(genes)[:, : self.variables]

    def job(self, algorithm, *, seed, screening=True):
        """A job with the same variables, whose one stage returns every objective and constraint."""
        plan = self._plan
        f = [f"objective_{number}" for number in range(self.objectives)]
        g = [f"margin_{number}" for number in range(self.constraints)]

        def stage(inputs):
            columns = [inputs[variable.name] for variable in plan.variables]
            table = np.full((len(columns[0]), len(plan.columns)), np.nan)
            table[:, : self.variables] = np.column_stack(columns)
            return dict(zip(f + g, np.hstack(self._simulate(table)).T, strict=True))

        data = {
            "seed": seed,
            "variables": self._data["variables"],
            "stages": [{"name": "box", "python": stage, "vectorized": True, "outputs": f + g}],
            "objectives": {name: name for name in f},
            "constraints": {f"{name}_met": f"{name} <= 0" for name in g},
            "algorithm": algorithm,
            "run": {"screening": screening},
            "budget": {"trials": 1},
        }
        return Job.from_data(data)

    def _simulate(self, table):
        plan = self._plan
        plan.compute(0, table)
        for index, stage in enumerate(plan.stages):
            batch = Batch("box", stage.simulator, np.arange(len(table)), table[:, stage.inputs], None)
            table[:, stage.outputs] = self._runner.run(batch).outputs
            plan.compute(index + 1, table)
        margins = [constraint.margin(table) for constraint in self._constraints]
        results = np.column_stack([plan.objective_values(table), *margins])
        results[~np.isfinite(results).all(axis=1)] = np.nan
        return results[:, : self.objectives], results[:, self.objectives :]
