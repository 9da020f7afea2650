"""Where things were in earlier releases, so that stored pickles and old imports still work.

A pickle names the module of each class that it holds. Importing an old name gives a stand-in, which
looks each attribute up in the module's present home. Nothing here runs until that is asked for.
"""

import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "backbone": "core.backbone",
    "links": "core.backbone",
    "network": "core.network",
    "clock": "core.timeline",
    "coupling": "core.coupling",
    "rule": "core.rule",
    "memory": "core.rule",
    "chances": "core.rule",
    "model": "core.model",
    "parameters": "core.model",
    "simulation": "core.simulation",
    "cells": "counting.cells",
    "inference.scoring": "evaluation.scoring",
    "inference.rules_of_thumb": "evaluation.rules_of_thumb",
    "inference.tallies": "evaluation.ranks",
    "inference.compare": "evaluation.compare",
    "inference.surrogates": "evaluation.surrogates",
    "inference.likelihood": "inference.counted.likelihood",
    "inference.newton": "inference.counted.newton",
    "inference.shrinkage": "inference.counted.shrinkage",
    "inference.uncertainty": "inference.counted.uncertainty",
    "diffusion.lanes": "diffusion.simd.lanes",
    "diffusion.replicas": "diffusion.simd.replicas",
    "diffusion.amounts": "diffusion.simd.amounts",
    "diffusion.step": "diffusion.simd.step",
    "correlations.aside": "correlations.interruptible",
    "readers.text": "readers.files.text",
    "readers.table": "readers.files.table",
    "readers.formats": "readers.files.formats",
    "readers.layout": "readers.files.layout",
    "readers.sources": "readers.files.sources",
    "readers.events": "readers.logs.events",
    "readers.interpret": "readers.logs.interpret",
    "readers.plan": "readers.logs.plan",
    "readers.options": "readers.logs.options",
    "readers.intervals": "readers.logs.intervals",
    "readers.clocks": "readers.logs.time_columns",
    "readers.parts": "readers.logs.date_parts",
    "readers.rivals": "readers.logs.time_choice",
    "readers.timing": "readers.logs.event_times",
    "readers.feed": "readers.gtfs.feed",
    "readers.trips": "readers.gtfs.trips",
    "readers.positions": "readers.tracking.positions",
    "readers.tracks": "readers.tracking.tracks",
    "readers.fix_clock": "readers.tracking.fix_times",
    "_runtime": "_machine",
}
CLASSES = {"Clock": "Timeline"}


def forward_to(home: str) -> Callable[[str], object]:
    """A module's ``__getattr__`` that finds its old contents in the module `home`."""

    def find(name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        module = importlib.import_module(f"{__package__}.{home}")
        return getattr(module, name if hasattr(module, name) else CLASSES.get(name, name))

    return find


def renamed(state: dict[str, object], **new_names: str) -> dict[str, object]:
    """A pickled object's attributes, under their present names."""
    return {new_names.get(name, name): value for name, value in state.items()}


class _OldModules:
    """The last finder that Python asks, so it sees only names that no file has."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package == __package__ and old in MODULES:
            return ModuleSpec(name, self, loader_state=MODULES[old])  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = forward_to(spec.loader_state)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has no code to run."""


sys.meta_path.append(_OldModules())
