"""What programs can rely on: modules, names, parameters, commands and flags.

Run this file with a release installed to print its snapshot.
"""

import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import click
import keras

import keras_biosig
from keras_biosig.cli import main

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def public_modules():
    found = (module.name for module in pkgutil.walk_packages(keras_biosig.__path__, "keras_biosig."))
    return ["keras_biosig", *(name for name in found if "._" not in name)]


def promised_names(module):
    """Those in `__all__`, and those that the manual calls through `kb`."""
    root = Path(__file__).parents[2]
    manual = "".join(page.read_text("utf-8") for page in [root / "README.md", *root.glob("docs/**/*.md")])
    prefix = re.escape(module.__name__.replace("keras_biosig", "kb"))
    named = [name for name in re.findall(rf"\b{prefix}\.([A-Za-z]\w*)", manual) if hasattr(module, name)]
    return sorted({*getattr(module, "__all__", ()), *named})


def parameters(function):
    """One text for each parameter: its kind, its name and any default."""
    return [
        f"{parameter.kind.name} {parameter.name}"
        + ("" if parameter.default is parameter.empty else f"={text_of(parameter.default)}")
        for parameter in inspect.signature(function).parameters.values()
    ]


def text_of(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def is_ours(value):
    function = getattr(value, "fget", None) or getattr(value, "func", value)
    return str(getattr(function, "__module__", "")).startswith("keras_biosig")


def described(name, value):
    """Yields each name with its parameters, or with None if it takes none."""
    is_code = (inspect.isclass(value) or inspect.isroutine(value)) and is_ours(value)
    if inspect.isclass(value) and issubclass(value, dict | Exception) and not is_ours(value.__init__):
        is_code = False  # Python knows no signature for the constructors of these built-in types.
    yield name, parameters(value) if is_code else None
    if is_code and inspect.isclass(value):
        for member, item in inspect.getmembers(value):
            if not member.startswith("_") and is_ours(item):
                yield f"{name}.{member}", parameters(item) if callable(item) else None


def flags(command):
    found, position = {}, 0
    for parameter in command.params:
        info = parameter.to_info_dict()
        facts = {name: info[name] for name in ("required", "nargs", "multiple")}
        # Versions of click differ in how they hold a default that was not given.
        default = info["default"] if isinstance(info["default"], str | int | float) else None
        facts |= {"default": default or None, "is_flag": bool(info.get("is_flag"))}
        facts["choices"] = list(info["type"].get("choices", ()))
        if isinstance(parameter, click.Argument):
            position += 1
            found[f"argument {position}"] = facts
        else:
            found |= dict.fromkeys(parameter.opts + parameter.secondary_opts, facts)
    return found


def snapshot():
    modules = {name: importlib.import_module(name) for name in public_modules()}
    modules = {name: module for name, module in modules.items() if promised_names(module)}
    return {
        "modules": {name: sorted(getattr(module, "__all__", ())) for name, module in modules.items()},
        "names": {
            path: signature
            for name, module in modules.items()
            for member in promised_names(module)
            for path, signature in described(f"{name}:{member}", getattr(module, member))
        },
        "layers": sorted(name for name in keras.saving.get_custom_objects() if "keras_biosig" in name),
        "commands": {"": flags(main)} | {name: flags(command) for name, command in main.commands.items()},
    }


def call_breaks(released, current):
    """Why a call that suited the `released` parameters may fail, or mean something else, today."""
    kept = [parameter for parameter in current if parameter in released]
    if kept != released:
        return f"had {released}, has {current}"
    positional = [parameter for parameter in released if parameter.startswith(POSITIONAL)]
    if current[: len(positional)] != positional:
        return f"its positional parameters have moved: {current}"
    required = [new for new in current if new not in released and "=" not in new and "VAR_" not in new]
    return f"requires {required}" if required else None


def flag_breaks(released, current):
    """The flags that are gone, changed or newly required."""

    def holds(old, new):
        return new and set(old["choices"]) <= set(new["choices"]) and old | {"choices": new["choices"]} == new

    broken = [flag for flag, facts in released.items() if not holds(facts, current.get(flag))]
    return broken + [flag for flag, facts in current.items() if flag not in released and facts["required"]]


if __name__ == "__main__":
    sections = (
        f'"{title}": '
        + (
            "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in part.items()) + "\n}"
            if isinstance(part, dict)
            else json.dumps(part)
        )
        for title, part in snapshot().items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
