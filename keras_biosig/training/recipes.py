"""How each catalogue model is trained when the user does not say."""

from dataclasses import dataclass

import keras


@dataclass(frozen=True)
class Recipe:
    epochs: int = 100
    batch_size: int = 64
    learning_rate: float = 1e-3
    #: Lowers the rate to zero along a cosine, so that the last epoch is a settled one.
    anneal: bool = True
    label_smoothing: float = 0.0

    def compile(self, model: keras.Model, total_steps: int) -> None:
        rate = self.learning_rate
        schedule = keras.optimizers.schedules.CosineDecay(rate, total_steps) if self.anneal else rate
        model.compile(
            keras.optimizers.Adam(schedule), _SmoothedCrossentropy(self.label_smoothing), metrics=["accuracy"]
        )


class _SmoothedCrossentropy(keras.losses.Loss):
    """Keras smooths only one-hot labels; ours are indices."""

    def __init__(self, smoothing: float) -> None:
        super().__init__(name="crossentropy")
        self.smoothing = smoothing

    def call(self, y_true: keras.KerasTensor, y_pred: keras.KerasTensor) -> keras.KerasTensor:
        one_hot = keras.ops.one_hot(
            keras.ops.cast(keras.ops.reshape(y_true, (-1,)), "int32"), y_pred.shape[-1]
        )
        return keras.losses.categorical_crossentropy(one_hot, y_pred, label_smoothing=self.smoothing)


RECIPES = {
    "multichannel_cnn": Recipe(epochs=300, batch_size=32, label_smoothing=0.1),
}
