"""braindecode's side of `training_step.py`. It runs in the peers' environment and takes orders on stdin."""

import sys
import types
import warnings

import numpy as np
import torch

# These models do not use torchaudio's compiled part, which loads only beside one exact build of PyTorch.
extension = types.ModuleType("torchaudio._extension")
extension._IS_TORCHAUDIO_EXT_AVAILABLE = False  # noqa: SLF001
extension.fail_if_no_align = lambda function: function
sys.modules[extension.__name__] = extension

import braindecode  # noqa: E402
from braindecode import models  # noqa: E402

SHAPE = {"n_chans": 22, "n_times": 500, "n_outputs": 4}
BUILDERS = {
    "sinc_shallownet": lambda: models.SincShallowNet(
        **SHAPE, sfreq=250, time_filter_len=65, padding="valid", pool_size=109, pool_stride=23
    ),
    "eegnet": lambda: models.EEGNet(**SHAPE, kernel_length=125, drop_prob=0.5),
    "shallow_convnet": lambda: models.ShallowFBCSPNet(**SHAPE, final_conv_length="auto"),
    "deep_convnet": lambda: models.Deep4Net(**SHAPE, final_conv_length="auto"),
    "atcnet": lambda: full_size_atcnet(),
}
# braindecode has no filter-bank form, and the two differ only in their starting bands.
BUILDERS["fb_sinc_shallownet"] = BUILDERS["sinc_shallownet"]


def full_size_atcnet() -> torch.nn.Module:
    # Told of 500 samples, braindecode shrinks the kernels and drops a window. Only two lengths depend on it.
    model = models.ATCNet(**(SHAPE | {"n_times": 1125}), sfreq=250)
    model.Tc, model.Tw = 8, 4
    return model


def serve(name: str, n_steps: int, n_trials: int, n_epochs: int) -> None:
    signals = np.random.default_rng(0).normal(size=(n_trials, 22, 500)).astype(np.float32)
    targets = np.arange(n_trials) % 4
    model = BUILDERS[name]().train()
    optimizer = torch.optim.Adam(model.parameters())
    batch, labels = torch.from_numpy(signals[:64]), torch.from_numpy(targets[:64])
    classifier = braindecode.EEGClassifier(
        BUILDERS[name](),
        optimizer=torch.optim.Adam,
        batch_size=64,
        train_split=None,
        max_epochs=n_epochs,
        verbose=0,
    )
    count = sum(weight.numel() for weight in model.parameters() if weight.requires_grad)
    print(f"braindecode {braindecode.__version__} ({count:,} parameters)", flush=True)
    for order in sys.stdin:
        if order.strip() == "fit":
            classifier.partial_fit(signals, targets)
        else:
            for _ in range(n_steps):
                optimizer.zero_grad()
                torch.nn.functional.cross_entropy(model(batch), labels).backward()
                optimizer.step()
        print("done", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve(sys.argv[1], *map(int, sys.argv[2:]))
