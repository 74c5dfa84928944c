"""The fused layers written with stock Keras layers, and a check that both ways give the same numbers."""

import keras
import numpy as np
import tensorflow as tf
from keras import layers, ops


class Stock:
    """Runs stock layers on copies of our weights. Gradients are traced back through the copying."""

    def __init__(self, training):
        self.training, self.statistics = training, []

    def run(self, layer, x, *weights, **arguments):
        layer.build(*[x.shape] * (1 + len(arguments)))
        copies = [(own, ops.reshape(w, own.shape)) for own, w in zip(layer.weights, weights, strict=True)]
        with keras.StatelessScope(copies) as self.scope:
            return layer(x, **arguments, training=self.training)

    def norm(self, x, ours, part=slice(None), **settings):
        layer = layers.BatchNormalization(trainable=ours.trainable, **settings)
        weights = [ours.gamma, ours.beta, ours.moving_mean, ours.moving_variance]
        x = self.run(layer, x, *(weight[part] for weight in weights))
        for own, theirs in zip(weights[2:], (layer.moving_mean, layer.moving_variance), strict=True):
            self.statistics.append((own, part, np.array(self.scope.get_current_value(theirs))))
        return x

    def temporal_spatial(self, x, ours, first=0, filters=None):
        filters, depth = filters or ours.filters, ours.depth_multiplier
        part = slice(first, first + filters)
        kernel = ours.temporal_kernel if ours.sinc_conv is None else ours.sinc_conv.kernel
        temporal = layers.Conv2D(filters, (1, ours.kernel_size), padding=ours.padding, use_bias=False)
        x = self.norm(self.run(temporal, x[..., None], ops.transpose(kernel[part])), ours.temporal_norm, part)
        spatial = layers.DepthwiseConv2D((x.shape[1], 1), depth_multiplier=depth, use_bias=False)
        x = self.run(spatial, x, ours.spatial_kernel[:, part])
        x = layers.ELU()(self.norm(x, ours.spatial_norm, slice(part.start * depth, part.stop * depth)))
        return layers.AveragePooling2D((1, ours.pool_size), (1, ours.pool_stride))(x)[:, 0]

    def merged(self, x, ours):
        temporal = layers.Conv2D(ours.filters, (1, ours.kernel_size))
        x = self.run(temporal, x[..., None], ours.temporal_kernel, ours.temporal_bias)
        return self.run(layers.Conv2D(ours.filters, (x.shape[1], 1), use_bias=False), x, ours.spatial_kernel)[
            :, 0
        ]

    def separable(self, x, ours):
        layer = layers.SeparableConv1D(ours.filters, ours.kernel_size, padding="same", use_bias=False)
        return self.run(layer, x, ours.depthwise_kernel, ours.pointwise_kernel)

    def conv(self, x, ours):
        return self.run(layers.Conv1D.from_config(ours.get_config()), x, *ours.weights)

    def windows(self, x, ours):
        n_steps = x.shape[1] - ours.n_windows + 1
        return ops.mean([self._window(x[:, n : n + n_steps], ours, n) for n in range(ours.n_windows)], axis=0)

    def _window(self, x, ours, n):
        def weights(name):
            return getattr(ours, f"{name}_kernel")[n], getattr(ours, f"{name}_bias")[n]

        n_maps = x.shape[2]
        normed = self.run(layers.LayerNormalization(epsilon=1e-6), x, ours.gamma[n], ours.beta[n])
        projections = [w[:, start : start + 16] for start in (0, 16, 32) for w in weights("projections")]
        x += self.run(
            layers.MultiHeadAttention(2, 8), normed, *projections, *weights("attended"), value=normed
        )
        for block, dilation in enumerate((1, 2)):
            inner = x
            for index in (2 * block, 2 * block + 1):
                conv = layers.Conv1D(n_maps, 4, padding="causal", dilation_rate=dilation)
                inner = self.run(conv, inner, *weights(f"conv_{index}"))
                inner = ops.elu(self.norm(inner, ours.norms[index], slice(n * n_maps, (n + 1) * n_maps)))
            x = ops.elu(x + inner)
        return self.run(layers.Dense(ours.n_classes), x[:, -1], *weights("logits"))


def assert_equals_stock(ours, reference, shape, training, traced=False):
    """Compares outputs, gradients and moving statistics with those of `reference(stock, x, ours)`."""
    rng = np.random.default_rng(0)
    x = tf.constant(rng.normal(0.5, 2, (5, *shape)), "float32")
    ours(x)
    # Starting values of 0 and 1 would hide a misplaced weight.
    for weight in ours.weights:
        weight.assign(weight + rng.uniform(-0.2, 0.2, weight.shape))
    upstream = rng.normal(size=ours(x).shape).astype("float32")

    def differentiate(function, x):
        with tf.GradientTape() as tape:
            tape.watch(x)
            outputs = function(x)
        return outputs, tape.gradient(outputs, [x, *(w.value for w in ours.trainable_weights)], upstream)

    def step(x):
        return differentiate(lambda x: ours(x, training=training), x)

    stock = Stock(training)
    expected, expected_gradients = differentiate(lambda x: reference(stock, x, ours), x)
    if traced:
        step = tf.function(step, input_signature=[tf.TensorSpec((None, *shape))], autograph=False)
    outputs, gradients = step(x)

    assert ours.compute_output_shape(tuple(x.shape)) == tuple(expected.shape)
    np.testing.assert_allclose(outputs, expected, rtol=1e-4, atol=2e-5 * np.abs(expected).max())
    # Where a later batch norm cancels a weight, its gradient is only the rounding error of the others.
    noise = 1e-5 * max(np.abs(gradient).max() for gradient in expected_gradients)
    names = ["inputs", *(weight.path for weight in ours.trainable_weights)]
    for name, got, wanted in zip(names, gradients, expected_gradients, strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-4 * np.abs(wanted).max() + noise, err_msg=name)
    for moving, part, wanted in stock.statistics:
        np.testing.assert_allclose(moving[part], wanted, rtol=1e-5, atol=1e-6, err_msg=moving.path)
    n_moving = sum(weight.shape[0] for weight in ours.weights if weight.name.startswith("moving"))
    assert sum(len(wanted) for *_, wanted in stock.statistics) == n_moving
