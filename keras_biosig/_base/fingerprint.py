"""A digest of any settings, users' code included, that is the same in every process.

`joblib.hash` pickles a function by its name, so it would miss an edit and refuse a lambda.
"""

import contextlib
import copyreg
import dis
import functools
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base.former_names import FIRST_NAME
from keras_biosig._version import RESULTS_VERSION

_PLAIN = (type(None), type(...), type(NotImplemented), bool, int, float, complex, str, bytes)
# What Python notes in a class by itself, some of it on first use.
_BOOKKEEPING = {
    "__annotations__",
    "__dataclass_fields__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
}
_SLOTS = (types.GetSetDescriptorType, types.MemberDescriptorType)


def fingerprint(value: Any) -> str:
    """Installed code counts by name and version; a user's by its instructions and all that they refer to.

    Raises:
        TypeError: If `value` holds something whose state cannot be read, such as an open file.
    """
    return _Digests().of(value)


class _Digests:
    def __init__(self) -> None:
        # Holding each object keeps its id from passing to another.
        self._seen: dict[int, tuple[Any, str]] = {}
        self._depth = 0

    def of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return _hashed(repr(value).encode())
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle to depth {self._depth}"
            self._depth += 1
            self._seen[id(value)] = value, self._compound(value)
            self._depth -= 1
        return self._seen[id(value)][1]

    def _compound(self, value: Any) -> str:
        if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            return _hashed(f"{value.dtype.descr}{value.shape}".encode() + value.tobytes())
        if type(value) in (set, frozenset):
            digests = sorted(map(self.of, value))
        else:
            digests = [self.of(part) for part in _parts(value)]
        return _hashed(" ".join([type(value).__name__, *digests]).encode())


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _parts(value: Any) -> Any:
    if type(value) in (list, tuple):
        return value
    if type(value) in (dict, types.MappingProxyType):
        return value.items()
    if isinstance(value, types.ModuleType):
        return _module_parts(value)
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.CodeType):
        signature = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
        return signature, value.co_code, value.co_exceptiontable, value.co_consts, value.co_names
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    return _state(value)


def _state(value: Any) -> list[Any]:
    """What a copy of the object would be made from."""
    reduce = copyreg.dispatch_table.get(type(value))
    try:
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception as error:
        raise TypeError(f"the state of a {type(value).__name__} cannot be read ({error})") from error
    if isinstance(recipe, str):
        # Known by its name alone, like a ufunc or what `functools.cache` makes of a function.
        module = getattr(value, "__module__", None) or type(value).__module__
        return [recipe, _origin(module), getattr(value, "__wrapped__", None)]
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    # Our estimators count the releases that changed what equal settings compute.
    revision = value.__revision__() if hasattr(type(value), "__revision__") else 0
    return [*parts, revision] if revision else parts


def _module_parts(module: types.ModuleType) -> tuple[Any, ...]:
    if _is_installed_module(module.__name__):
        return _origin(module.__name__)
    return module.__name__, {name: item for name, item in sorted(vars(module).items()) if name[:2] != "__"}


def _class_parts(kind: type) -> tuple[Any, ...]:
    if _is_installed_module(kind.__module__):
        return kind.__qualname__, *_origin(kind.__module__)
    members = {
        name: member
        for name, member in sorted(vars(kind).items())
        if name not in _BOOKKEEPING and not isinstance(member, _SLOTS)
    }
    return kind.__qualname__, kind.__bases__, members


def _function_parts(function: types.FunctionType) -> tuple[Any, ...]:
    enclosed = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            enclosed.append(cell.cell_contents)
    bound = enclosed, function.__defaults__, function.__kwdefaults__
    if not _is_installed_code(function):
        return (
            function.__code__,
            bound,
            vars(function),
            list(_references(function.__code__, function.__globals__)),
        )
    code, module = function.__code__, function.__globals__.get("__name__", "")
    # A library's decorator or factory may hold a user's function or settings.
    made_to_order = "<locals>" in code.co_qualname and not _is_published(function)
    return (
        code.co_qualname,
        function.__qualname__,
        code.co_firstlineno,
        _origin(module),
        made_to_order and bound,
    )


def _is_published(function: types.FunctionType) -> bool:
    module = sys.modules.get(function.__module__)
    return _is_installed_module(function.__module__) and getattr(module, function.__name__, None) is function


def _references(code: types.CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The global values that the code reads and the modules that it imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for index, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in namespace:
            yield namespace[step.argval]
        elif step.opname == "IMPORT_NAME":
            level, names = steps[index - 2].argval, steps[index - 1].argval
            with contextlib.suppress(ImportError):
                yield __import__(step.argval, namespace, None, names, level)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _references(constant, namespace)


def _is_installed_code(function: Any) -> bool:
    # Decorators copy `__module__`, but not the namespace in which the code runs.
    return isinstance(function, types.FunctionType) and _is_installed_module(
        function.__globals__.get("__name__", "__main__")
    )


def _is_installed_module(name: str) -> bool:
    package = str(name).partition(".")[0]
    if package == "keras_biosig" or package in sys.builtin_module_names:
        return True
    module = sys.modules.get(package)
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return package != "__main__" and place is not None and _is_library_path(place)


@functools.cache
def _is_library_path(place: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(place).is_relative_to(folder) for folder in folders)


def _origin(module: str) -> tuple[str, str]:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:
        return module, ""
    is_ours = package == "keras_biosig"
    version = RESULTS_VERSION if is_ours else getattr(sys.modules.get(package), "__version__", None)
    # Under its first name, a class that has moved still finds the folds that were cached before.
    return FIRST_NAME.get(module, module), str(version or _recorded_versions(package))


@functools.cache
def _recorded_versions(package: str) -> list[str]:
    return sorted(map(metadata.version, metadata.packages_distributions().get(package, ())))
