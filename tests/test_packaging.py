import ast
import configparser
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import keras_biosig as kb

ROOT = Path(__file__).parents[1]


def test_environment_lists_the_install_requirements():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip["pip"][:-1] == setup["options"]["install_requires"].split()
    assert python.removeprefix("python=") == setup["options"]["python_requires"].removeprefix(">=")


@pytest.mark.parametrize(
    "code",
    [
        "import keras_biosig as kb; kb.Trials; kb.datasets.simulate_emg(); kb.evaluate; kb.dsp",
        "from keras_biosig.cli import main; main(['--help'], standalone_mode=False)",
        "from keras_biosig.cli import main; main(['demo', '--help'], standalone_mode=False)",
    ],
)
def test_light_parts_do_not_load_tensorflow(code):
    check = "; import sys; assert not {'tensorflow', 'keras'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code + check], check=True, capture_output=True)


def test_every_public_name_resolves_and_is_documented():
    for name in set(kb.__all__) - {"__version__"}:
        part = getattr(kb, name)
        for item in [part, *(getattr(part, member) for member in getattr(part, "__all__", ()))]:
            assert item.__doc__, item


def test_no_package_imports_another_ones_underscore_names():
    """Ruff holds this for attributes, but not for imports within one distribution."""
    trespasses = []
    for file in (ROOT / "keras_biosig").rglob("*.py"):
        own = file.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("keras_biosig."):
                _, package, *inner = node.module.split(".")
                for alias in node.names:
                    is_module = any(ROOT.joinpath(*node.module.split(".")).glob(f"{alias.name}.py"))
                    names = [*inner, alias.name] if package != own else [] if is_module else [alias.name]
                    trespasses += [(file.name, name) for name in names if re.match("_[^_]", name)]
    assert trespasses == []


@pytest.mark.parametrize(
    "imports", ["keras_biosig, keras", "keras_biosig, tensorflow, keras", "keras_biosig.layers, keras"]
)
@pytest.mark.slow
def test_keras_loads_our_classes_when_it_is_imported_after_us(imports):
    code = f"""
import sys, {imports}
assert type(keras.saving.load_model(sys.argv[1] + "/gan.keras")).__name__ == "DCGAN"
assert keras.saving.load_model(sys.argv[1] + "/eegnet.keras").output_shape == (None, 2)
assert type(keras.__loader__) is type(keras.__spec__.loader) is type(keras_biosig.__loader__)
"""
    folder = ROOT / "tests" / "fixtures" / "release-0.1.0"
    done = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
