"""Model configurations that other versions of Keras can read.

Keras stores every setting of a layer, and refuses one that it does not know, even if that is switched off.
"""

import copy
import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import keras

Config = dict[str, Any]
Loaded = TypeVar("Loaded")

#: Switches that some versions of Keras lack, at the values that change nothing.
_NO_EFFECT = {"renorm": False, "optional": False}


def without_unused(config: Config) -> Config:
    """Removes, in place, the settings of Keras's own classes that are switched off by default and left so."""
    for _, settings, defaults in _stock_objects(config):
        for name, value in list(settings.items()):
            is_off = value is False or _has_no_effect(name, settings)
            if is_off and name in defaults and value == defaults[name]:
                del settings[name]
    return config


def load(from_config: Callable[[Config], Loaded], config: Config) -> Loaded:
    """Calls `from_config` without the settings that this Keras does not know and that have no effect."""
    config, unknown = copy.deepcopy(config), []
    for kind, settings, defaults in _stock_objects(config):
        for name in sorted(settings.keys() - defaults.keys()):
            if _has_no_effect(name, settings):
                del settings[name]
            else:
                unknown.append((kind, name, settings[name]))
    callers_error = sys.exception()
    try:
        return from_config(config)
    except (TypeError, ValueError) as error:
        # Some classes accept more than their signature says, so Keras has the last word.
        cause: BaseException = error
        while cause.__context__ is not None and cause.__context__ is not callers_error:
            cause = cause.__context__
        for kind, name, value in unknown:
            if repr(name) in str(cause):
                raise ValueError(
                    f"The model uses {kind}({name}={value!r}), a setting that Keras {keras.__version__} does not "
                    "have. Install the version of Keras that saved it, or a later one."
                ) from error
        raise


def _has_no_effect(name: str, settings: Config) -> bool:
    if name.startswith("renorm_") and not settings.get("renorm"):
        return True
    return settings[name] is None or (name in _NO_EFFECT and settings[name] == _NO_EFFECT[name])


def _stock_objects(config: Any) -> Iterator[tuple[str, Config, Config]]:
    """The class name, the stored settings and the constructor's defaults of each object that Keras constructs."""
    if isinstance(config, dict):
        if isinstance(config.get("config"), dict) and (kind := _stock_class(config)):
            yield kind.__name__, config["config"], _defaults(kind)
        config = list(config.values())
    if isinstance(config, list | tuple):
        for item in config:
            yield from _stock_objects(item)


def _stock_class(entry: Config) -> type | None:
    """The entry's class, unless it is a model or reads its settings by code that is not Keras's. Imports nothing."""
    kind = keras.saving.get_registered_object(str(entry.get("registered_name"))) or getattr(
        sys.modules.get(str(entry.get("module"))), str(entry.get("class_name")), None
    )
    if not isinstance(kind, type) or issubclass(kind, keras.Model):
        return None
    methods = (getattr(kind, name, None) for name in ("__init__", "from_config"))
    return kind if all(getattr(method, "__module__", "").startswith("keras.") for method in methods) else None


def _defaults(kind: type) -> Config:
    """Each argument of the constructor, with those that it passes on to a base class."""
    found: Config = {}
    for base in kind.__mro__[:-1]:
        if "__init__" in vars(base):
            parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            found = {parameter.name: parameter.default for parameter in parameters} | found
            if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
                break
    return found
