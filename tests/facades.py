"""The import-linter contract that keeps other rooms from reaching past a room's `__init__.py`."""

from importlib import import_module

from importlinter import Contract, ContractCheck, output


def room_of(module):
    """`modco.service._job` for every module in that room; None above the rooms."""
    parts = module.split(".")
    return ".".join(parts[:3]) if parts[0] == "modco" and len(parts) > 2 else None


def is_offered(module):
    """A room itself, or a module that it lists, such as `limits`."""
    room = room_of(module)
    return module == room or module.removeprefix(f"{room}.") in import_module(room).__all__


class Facades(Contract):
    def check(self, graph, verbose):
        breaches = [
            f"{importer} imports {module}. List the name in {room_of(module)}, and import it from there."
            for module in sorted(filter(room_of, graph.modules))
            for importer in sorted(graph.find_modules_that_directly_import(module))
            if room_of(importer) != room_of(module) and not is_offered(module)
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
