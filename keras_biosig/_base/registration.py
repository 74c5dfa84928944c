"""Registering our classes with Keras as soon as Keras is there, without importing it ourselves.

`keras.saving.load_model` knows only registered classes, and Python has no event for "after this import".
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ALL_CLASSES = "keras_biosig.models"
# These import one another, so only the outermost import ends with all of them whole.
_WATCHED = ("keras", "tensorflow", "keras_biosig.layers", _ALL_CLASSES)


def register_with_keras() -> None:
    """Registers now if Keras is imported, and otherwise when it is."""
    if "keras" in sys.modules:
        importlib.import_module(_ALL_CLASSES)
    else:
        sys.meta_path.insert(0, _Watcher())


class _Watcher:
    """An import finder that leaves the finding to the others, and notes which watched modules are loading."""

    def __init__(self) -> None:
        self.loading: set[str] = set()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in _WATCHED:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if spec.loader is not None:
                    spec.loader = _Loader(spec.loader, self.loading)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    """Stands in for a module's own loader until the module runs."""

    def __init__(self, loader: Any, loading: set[str]) -> None:
        self._loader, self._loading = loader, loading

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        name, spec = module.__name__, module.__spec__
        assert spec is not None
        module.__loader__ = spec.loader = self._loader
        self._loading.add(name)
        try:
            self._loader.exec_module(module)
        finally:
            self._loading.discard(name)
        if not self._loading and "keras" in sys.modules:
            importlib.import_module(_ALL_CLASSES)
