"""Both cepstra of all channels in one layer, so that a model's front end stays a chain."""

from collections.abc import Iterable
from typing import Any

from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import FixedLayer, register
from keras_biosig.layers.gtcc import GTCC
from keras_biosig.layers.mfcc import MFCC

_KINDS = {"gtcc": GTCC, "mfcc": MFCC}


@register
class StackedCepstra(FixedLayer):
    """`(batch, channels, samples)` to `(batch, kinds * channels, frames, coefficients)`."""

    def __init__(self, kinds: Iterable[str], settings: dict[str, Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.kinds = [
            checks.one_of("cepstra", kind, _KINDS) for kind in ([kinds] if isinstance(kinds, str) else kinds)
        ]
        checks.positive_int("len(cepstra)", len(self.kinds))
        self.cepstra = [_KINDS[kind](**self._inherited() | settings) for kind in self.kinds]
        self.settings = {name: getattr(self.cepstra[0], name) for name in settings}

    def build(self, input_shape: tuple) -> None:
        for cepstrum in self.cepstra:
            cepstrum.build(input_shape)

    def call(self, inputs: Any) -> Any:
        return ops.concatenate([cepstrum(inputs) for cepstrum in self.cepstra], axis=1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        batch, n_channels, *rest = self.cepstra[0].compute_output_shape(input_shape)
        return (batch, len(self.kinds) * n_channels, *rest)
