"""The modules that have moved since a release. Users' pickles and cached folds still name them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each former module that held something a user can store, and where that is today. Entries are never removed.
MOVED = {
    f"keras_biosig.{former}": f"keras_biosig.{current}"
    for former, current in {
        "trials": "trials._container",
        "decoder": "decoder._estimator",
        "_decoder_inputs": "trials.inputs",
        "dsp._emd": "dsp.empirical_modes",
        "evaluation._band_power": "evaluation.baselines._band_power",
        "evaluation._csp_lda": "evaluation.baselines._csp_lda",
        "evaluation._rbf_svm": "evaluation.baselines._rbf_svm",
        "evaluation._tangent_space": "evaluation.baselines._tangent_space",
        "evaluation._pnn": "evaluation.baselines._classifiers",
        "papers._gtcc_experiments": "papers.gtcc_dcgan._experiments",
        "papers._gtcc_networks": "papers.gtcc_dcgan._networks",
    }.items()
}
FIRST_NAME = {current: former for former, current in MOVED.items()}


class FormerNames:
    """An import finder that answers a former module's name with today's module. It comes after Python's own."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
