"""The built-in problems and the bundled examples."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.simulators._benchmarks.bundled import JOB_FILE, example_folder, examples
    from modco.simulators._benchmarks.registry import builtin_problem, problem_names, reference_front
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["JOB_FILE", "builtin_problem", "example_folder", "examples", "problem_names", "reference_front"]
