"""braindecode's side of `training_step.py`. It runs in the peers' environment and takes orders on stdin."""

import sys
import types
import warnings

import numpy as np
import torch
from torch import nn

warnings.simplefilter("ignore")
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
    "multichannel_cnn": lambda: Branches(),
    "atcnet": lambda: full_size_atcnet(),
}
# braindecode has no filter-bank form, and the two differ only in their starting bands.
BUILDERS["fb_sinc_shallownet"] = BUILDERS["sinc_shallownet"]


class Branches(nn.Module):
    """The sEMG network from its spectra on, for 8 channels. braindecode does not have it."""

    def __init__(self) -> None:
        super().__init__()
        self.norm = nn.BatchNorm1d(8 * 129, affine=False)
        self.branches = nn.ModuleList(
            nn.Sequential(
                *(nn.Conv1d(1, 16, 5), nn.ReLU(), nn.MaxPool1d(2)),
                *(nn.Conv1d(16, 32, 5), nn.ReLU(), nn.MaxPool1d(2)),
                *(nn.Flatten(), nn.Linear(29 * 32, 64), nn.ReLU()),
            )
            for _ in range(8)
        )
        self.classifier = nn.Sequential(nn.Dropout(0.25), nn.Linear(8 * 64, 4))

    def forward(self, spectra: torch.Tensor) -> torch.Tensor:
        channels = self.norm(spectra.flatten(1)).view_as(spectra).split(1, dim=1)
        return self.classifier(torch.cat([f(x) for f, x in zip(self.branches, channels, strict=True)], 1))


def full_size_atcnet() -> torch.nn.Module:
    # Told of 500 samples, braindecode shrinks the kernels and drops a window. Only two lengths depend on it.
    model = models.ATCNet(**(SHAPE | {"n_times": 1125}), sfreq=250)
    model.Tc, model.Tw = 8, 4
    return model


def serve(name: str, n_steps: int, n_trials: int, n_epochs: int) -> None:
    size, shape = (32, (8, 129)) if name == "multichannel_cnn" else (64, (22, 500))
    signals = np.random.default_rng(0).normal(size=(n_trials, *shape)).astype(np.float32)
    targets = np.arange(n_trials) % 4
    model = BUILDERS[name]().train()
    optimizer = torch.optim.Adam(model.parameters())
    batch, labels = torch.from_numpy(signals[:size]), torch.from_numpy(targets[:size])
    classifier = braindecode.EEGClassifier(
        BUILDERS[name](),
        optimizer=torch.optim.Adam,
        batch_size=size,
        train_split=None,
        max_epochs=n_epochs,
        verbose=0,
    )
    count = sum(weight.numel() for weight in model.parameters() if weight.requires_grad)
    library = (
        f"PyTorch {torch.__version__}"
        if name == "multichannel_cnn"
        else f"braindecode {braindecode.__version__}"
    )
    print(f"{library} ({count:,} parameters)", flush=True)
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
    serve(sys.argv[1], *map(int, sys.argv[2:]))
