"""Long one-dimensional filters as matrix products, which CPUs train far faster than convolution kernels.

A signal is cut into overlapping frames. A frame times a filter's Toeplitz matrix is one block of output.
"""

import math
from typing import Any

import numpy as np
import tensorflow as tf
from keras import ops

from keras_biosig.layers.cpu import each_product, trains_on_cpu


def padding_of(padding: str, kernel_size: int) -> tuple[int, int]:
    """Zeros before and after the signal, placed as in Keras."""
    return (0, 0) if padding == "valid" else ((kernel_size - 1) // 2, kernel_size // 2)


def pad_end(signals: Any, before: int, after: int) -> Any:
    """Adds zeros to the last axis."""
    return (
        ops.pad(signals, [(0, 0)] * (len(signals.shape) - 1) + [(before, after)])
        if before or after
        else signals
    )


def span(x: Any, start: int, size: int, axis: int = -1) -> Any:
    """A slice along one axis. Its gradient is a padding, several times faster than that of indexing."""
    if size == x.shape[axis]:
        return x
    starts, sizes = [0] * len(x.shape), [-1] * len(x.shape)
    starts[axis], sizes[axis] = start, size
    return tf.slice(x, starts, sizes)


def block_size(n_outputs: int, kernel_size: int) -> int:
    """Outputs in a block. Small blocks copy the signal more often; large ones multiply more zeros."""
    return math.ceil(n_outputs / math.ceil(n_outputs / np.clip(2 * kernel_size, 32, 128)))


def frames(signals: Any, kernel_size: int, block: int) -> Any:
    """`(..., samples)` to `(..., blocks, block + kernel_size - 1)`, ending in zeros if need be."""
    n_samples, length = signals.shape[-1], block + kernel_size - 1
    n_blocks, n_shifts = math.ceil((n_samples - kernel_size + 1) / block), math.ceil(length / block)
    if n_blocks <= 8:
        padded = pad_end(signals, 0, (n_blocks - 1) * block + length - n_samples)
        return ops.stack([span(padded, i * block, length) for i in range(n_blocks)], axis=-2)
    padded = pad_end(signals, 0, (n_blocks + n_shifts - 1) * block - n_samples)
    rows = ops.reshape(padded, (*ops.shape(signals)[:-1], n_blocks + n_shifts - 1, block))
    shifted = [span(span(rows, i, n_blocks, -2), 0, min(block, length - i * block)) for i in range(n_shifts)]
    return ops.concatenate(shifted, axis=-1)


def matrices(kernels: Any, block: int) -> Any:
    """`(filters, taps)` to `(filters, block, block + taps - 1)`, where row `i` is the kernel delayed by `i`."""
    n_filters, length = kernels.shape[0], block + kernels.shape[1] - 1
    # Rows one longer than they are read slip by one place each. Unlike a gather, this has a cheap gradient.
    repeated = ops.broadcast_to(pad_end(kernels, 0, block)[:, None], (n_filters, block, length + 1))
    return ops.reshape(
        span(ops.reshape(repeated, (n_filters, -1)), 0, block * length), (n_filters, block, length)
    )


def lagged_moments(framed: Any, kernel_size: int, n_outputs: int) -> tuple[Any, Any]:
    """The mean `m` and the Gram matrix `G` of every run of `kernel_size` samples in `(signals, blocks, length)`.

    A kernel `h` then has the mean output `h @ m` and the mean square `h @ G @ h`, without being applied.
    """
    _, n_blocks, length = framed.shape
    block = length - kernel_size + 1
    last = n_outputs - (n_blocks - 1) * block
    count = ops.cast(ops.shape(framed)[0], framed.dtype) * n_outputs
    # All blocks but the last are full, so they share one product.
    parts = [(ops.reshape(framed, (-1, length)), block)]
    if last < block:
        parts = [(framed[:, -1], last), (ops.reshape(framed[:, :-1], (-1, length)), block)]
    mean = band = 0.0
    for rows, used in parts:
        lag = np.arange(length) - np.arange(kernel_size)[:, None]
        runs = ((lag >= 0) & (lag < used)).astype("float32")
        products = ops.reshape(tf.matmul(rows, rows, transpose_a=True), (-1,))
        # Read with rows one longer, each diagonal becomes a column.
        diagonals = ops.reshape(pad_end(products, 0, length), (length, length + 1))[:, :kernel_size]
        mean = mean + ops.sum(runs * ops.sum(rows, axis=0), axis=1)
        band = band + ops.matmul(runs, diagonals)
    taps = np.arange(kernel_size)
    entries = np.minimum(taps, taps[:, None]) * kernel_size + np.abs(taps - taps[:, None])
    return mean / count, ops.take(ops.reshape(band, (-1,)), entries) / count


def filter_each(framed: Any, kernels: Any, training: bool = False) -> Any:
    """`(filters, frames, length)` through `(filters, taps)`, a kernel each, to `(filters, frames, block)`."""
    block = framed.shape[-1] - kernels.shape[1] + 1
    product = each_product if trains_on_cpu(training) else tf.matmul
    return product(framed, matrices(kernels, block), transpose_b=True)


def filter_bank(signals: Any, kernels: Any) -> Any:
    """Applies all of `(filters, taps)` to each of `(signals, samples)`. Returns `(signals, outputs, filters)`."""
    n_filters, kernel_size = kernels.shape
    n_outputs = signals.shape[1] - kernel_size + 1
    block = min(max(8, kernel_size // 8), n_outputs)
    framed = frames(signals, kernel_size, block)
    bank = ops.reshape(ops.transpose(matrices(kernels, block), (2, 1, 0)), (-1, block * n_filters))
    output = ops.matmul(ops.reshape(framed, (-1, framed.shape[-1])), bank)
    return span(ops.reshape(output, (-1, framed.shape[1] * block, n_filters)), 0, n_outputs, axis=1)
