"""What makes a training step fast on a CPU, whether or not TensorFlow uses oneDNN."""

import functools
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._base.switch import is_plain
from keras_biosig.layers.base import register

# glibc's largest limit for blocks that it keeps for reuse is 32 MiB.
_LARGEST_REUSED_BYTES = 2**25 - 2**13
_MOST_SEPARATE_PRODUCTS = 64


def trains_on_cpu(training: Any) -> bool:
    """Whether to take the forms of a layer that only suit this. Exports never hold them."""
    if not training or is_plain() or tf.config.get_visible_devices("GPU"):
        return False
    reuse_memory()
    return True


@functools.cache
def reuse_memory() -> None:
    """Frees one large array, which is never touched.

    glibc hands memory back to the system once twice the largest freed block lies unused. Without oneDNN's own
    pool, each step would then spend a third of its time on fetching the same pages again.
    """
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)


@functools.cache
def uses_onednn() -> bool:
    """TensorFlow decides by the processor and `TF_ENABLE_ONEDNN_OPTS`, and has no public way to ask."""
    try:
        from tensorflow.python.util._pywrap_util_port import IsMklEnabled
    except ImportError:
        return False
    return bool(IsMklEnabled())


def each_product(first: Any, second: Any, **transposes: bool) -> Any:
    """`tf.matmul` of two stacks. Without oneDNN, separate products take half the time of the batched one."""
    if uses_onednn() or first.shape[0] > _MOST_SEPARATE_PRODUCTS:
        return tf.matmul(first, second, **transposes)
    pairs = zip(tf.unstack(first), tf.unstack(second), strict=True)
    return tf.stack([tf.matmul(*pair, **transposes) for pair in pairs])


@register
class Adam(keras.optimizers.Adam):
    """Keras's Adam, with one operation for each weight in place of twenty."""

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        if self.amsgrad or not _can_fuse(self, gradient, variable):
            return super().update_step(gradient, variable, learning_rate)
        index, step = self._get_variable_index(variable), tf.cast(self.iterations + 1, tf.float32)
        tf.raw_ops.ResourceApplyAdam(
            var=variable.handle,
            m=self._momentums[index].value.handle,
            v=self._velocities[index].value.handle,
            beta1_power=self.beta_1**step,
            beta2_power=self.beta_2**step,
            lr=tf.cast(learning_rate, tf.float32),
            beta1=self.beta_1,
            beta2=self.beta_2,
            epsilon=self.epsilon,
            grad=gradient,
        )


@register
class RMSprop(keras.optimizers.RMSprop):
    """Keras's RMSprop, with one operation for each weight."""

    def build(self, var_list: list[Any]) -> None:
        if not self.built:
            super().build(var_list)
            # The operation writes its steps here. They come last, so a state without them can be restored.
            self._steps = [self.add_variable_from_reference(variable, "step") for variable in var_list]

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        if self.centered or self.momentum or not _can_fuse(self, gradient, variable):
            return super().update_step(gradient, variable, learning_rate)
        index = self._get_variable_index(variable)
        tf.raw_ops.ResourceApplyRMSProp(
            var=variable.handle,
            ms=self._velocities[index].value.handle,
            mom=self._steps[index].value.handle,
            lr=tf.cast(learning_rate, tf.float32),
            rho=self.rho,
            momentum=0.0,
            epsilon=self.epsilon,
            grad=gradient,
        )


def _can_fuse(optimizer: keras.Optimizer, gradient: Any, variable: Any) -> bool:
    is_usual = isinstance(gradient, tf.Tensor) and gradient.dtype == tf.float32
    is_usual = is_usual and isinstance(variable, tf.Variable) and not tf.distribute.has_strategy()
    # Keras has no public way to reach the optimiser's state.
    names = "_get_variable_index", "_momentums", "_velocities"
    return is_usual and all(hasattr(optimizer, name) for name in names) and not is_plain()
