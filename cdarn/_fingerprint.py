"""A digest of a value and of all the code and data that it reaches, the same in every process.

The user's code is read as it is loaded, since its file may have been edited after the import, and
a notebook has no file. An installed package, and cdarn itself, stand for their source files. Any
other object is taken apart as `pickle` would do it, so that code is found wherever it is held.
Nothing counts by its name or by what it says it wraps, since a wrapper can borrow both.
"""

import contextlib
import copyreg
import dis
import functools
import gc
import hashlib
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

# Entries of modules and classes that Python writes for itself, and that vary from run to run.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__doc__", "__firstlineno__", "__slotnames__", "__warningregistry__"),
}


def digest(*parts: object) -> str:
    """Hash values that their repr describes in full."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def fingerprint(value: object) -> str:
    """Hash any value, or raise TypeError if a change in it could go unseen."""
    try:
        return _Walk().visit(value, strict=True)
    except RecursionError:
        raise _refusal("a very deeply nested object") from None


def _refusal(what: str) -> TypeError:
    return TypeError(
        f"Checkpoints cannot tell whether {what} has changed; keep it out of the function."
    )


class _Walk:
    """Visits each object once.

    What cannot be pickled, such as a lock or an open file, is refused where `strict`. In a module
    or a class, most of which the function never touches, it counts by its type alone.
    """

    def __init__(self) -> None:
        self.digests: dict[int, str] = {}
        self.visited: list[object] = []  # holding an object keeps its id unique

    def visit(self, value: Any, strict: bool) -> str:
        if value is None or value is ... or type(value) in (bool, float, complex, str):
            return repr(value)
        if type(value) is int:
            return hex(value)  # repr refuses very long ones
        if type(value) is bytes:
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self.digests:
            self.digests[id(value)] = f"cycle {len(self.visited)}"
            self.visited.append(value)
            parts, strict = _parts(value, strict)
            if value.__class__ is not type(value):  # a proxy, which passes for what it wraps
                parts += [type(value), gc.get_referents(value)]
            hashes = [self.visit(part, strict) for part in parts]
            if type(value) in (set, frozenset):
                hashes.sort()
            self.digests[id(value)] = digest(type(value).__name__, hashes)
        return self.digests[id(value)]


def _parts(value: Any, strict: bool) -> tuple[list[Any], bool]:
    """What a value is made of, and whether those parts must all be readable."""
    if type(value) in (tuple, list, set, frozenset):
        return list(value), strict
    if type(value) in (dict, types.MappingProxyType):
        return [*value.keys(), *value.values()], strict
    match value:
        case types.ModuleType():
            return [value.__name__, _installed(value.__name__) or _entries(vars(value))], False
        case type():
            # In a metaclass written in C, __module__ may be a descriptor and not a name.
            name = value.__name__
            home_name = str(value.__module__)
            home = sys.modules.get(home_name)
            if _installed(home_name) and getattr(home, name, None) is value:
                return [name, home], False
            return [name, type(value), value.__bases__, _entries(vars(value))], False
        case types.FunctionType():
            return _parts_of_function(value, strict)
        case types.CodeType():
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            body = value.co_code, value.co_exceptiontable, value.co_names, value.co_consts
            return [signature, body], strict
        case types.MethodType():
            return [value.__func__, value.__self__], strict
        case property():
            return [value.fget, value.fset], strict
    if _installed(type(value).__module__):
        if callable(value) and hasattr(
            value, "py_func"
        ):  # compiled by numba, whose pickles differ from run to run
            options = [getattr(value, name, None) for name in ("targetoptions", "locals")]
            return [type(value), value.py_func, repr(options)], strict
        if hasattr(value, "__wrapped__"):
            return [type(value), _state_of_wrapper(value)], strict
    return [type(value), _state(value, strict)], strict


def _parts_of_function(function: types.FunctionType, strict: bool) -> tuple[list[Any], bool]:
    code = function.__code__
    home_name = function.__globals__.get("__name__", "")
    is_at_home = function.__globals__ is getattr(sys.modules.get(home_name), "__dict__", None)
    given = [function.__defaults__, function.__kwdefaults__, vars(function)]
    if is_at_home and (source := _installed(home_name)):
        # One that a package makes on request may hold the user's code or numbers.
        is_made = "<locals>" in code.co_qualname
        place = home_name, code.co_qualname, code.co_firstlineno
        return [source, place, _closure(function), given if is_made else None], False
    return [code, given, _closure(function), list(_reads(code, function.__globals__))], strict


def _state_of_wrapper(wrapper: Any) -> list[Any]:
    """All that a package's wrapper holds, such as the arguments of a `functools.partial`."""
    if isinstance(_recipe(wrapper), tuple):
        return [wrapper.__wrapped__, _state(wrapper, strict=True)]
    # A cache or a static method, say. What a cache has stored changes no result.
    held = [part for part in gc.get_referents(wrapper) if not isinstance(part, type)]
    return [wrapper.__wrapped__, *filter(callable, held), getattr(wrapper, "__dict__", None)]


def _recipe(value: Any) -> str | tuple[Any, ...] | None:
    """How `pickle` would take a value apart, or None if it could not."""
    reducer = copyreg.dispatch_table.get(type(value))
    try:
        return reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # each class refuses in its own way
        return None


def _state(value: Any, strict: bool) -> list[Any]:
    recipe = _recipe(value)
    if recipe is None:
        if strict:
            raise _refusal(repr(value))
        return []
    if isinstance(recipe, str):  # the name of a global
        home = getattr(value, "__module__", None) or ""
        return [recipe, home, _installed(home), getattr(value, "__dict__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _entries(scope: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in scope.items() if name not in _BOOKKEEPING}


def _closure(function: types.FunctionType) -> list[Any]:
    contents = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            contents.append(cell.cell_contents)
    return contents


def _reads(code: types.CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """The globals that code uses, and the modules that it imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for k, step in enumerate(steps):
        if isinstance(step.argval, types.CodeType):
            yield from _reads(step.argval, scope)
        elif step.opname == "IMPORT_NAME":
            level, names = (pushed.argval for pushed in steps[k - 2 : k])
            with contextlib.suppress(ImportError):  # the function may do without it
                yield __import__(step.argval, scope, None, names, level)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            if step.argval in scope:
                yield step.argval, scope[step.argval]
            elif step.argval in ("globals", "eval", "exec"):  # these can reach any of them
                yield _entries(scope)


def _installed(module: str) -> str | None:
    """A digest of the package that a module belongs to, or None if it is the user's own."""
    name = module.partition(".")[0]
    if file := getattr(sys.modules.get(name), "__file__", None):
        return None if name == "__main__" else _source(file)
    return sys.version if name in sys.stdlib_module_names else None


@functools.cache
def _source(top_file: str) -> str | None:
    top = Path(top_file)
    if top.parent == Path(__file__).parent or {"site-packages", "dist-packages"} & set(top.parts):
        files = sorted(top.parent.rglob("*.py")) if top.name == "__init__.py" else [top]
        return digest(*(hashlib.sha256(file.read_bytes()).digest() for file in files))
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    return sys.version if top.resolve().is_relative_to(standard) else None
