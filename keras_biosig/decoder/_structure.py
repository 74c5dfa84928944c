"""A decoder's Keras model as named parts: one member, or a committee of several."""

from collections.abc import Mapping
from typing import Any

import keras
import numpy as np

from keras_biosig._base import checks
from keras_biosig._task import Task
from keras_biosig.augment.examples import Examples
from keras_biosig.decoder._member import Member, Settings
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.training import graphs
from keras_biosig.training.assembly import Stages

#: For each member, the names of its layers. A decoder's file stores this.
Layout = list[dict[str, Any]]
#: What the members of a committee may differ in.
_OWN = (
    "model",
    "weight",
    "model_args",
    "procedure",
    "C",
    "epochs",
    "batch_size",
    "learning_rate",
    "shrinkage",
)


def member_settings(settings: Settings) -> list[Settings]:
    """Each member's parameters, with its `weight`. A list as `model` is a committee."""
    if not isinstance(settings["model"], list | tuple):
        return [settings | {"weight": 1.0}]
    if len(settings["model"]) < 2 or settings["model_args"]:
        raise ValueError(
            "A list as `model` needs two or more members, and each member holds its own `model_args`, as in "
            "['time_domain', {'model': 'covariance', 'model_args': {'bands': 'emg'}}]. "
            f"Received: {settings['model']!r}"
        )
    members = []
    for item in settings["model"]:
        own = dict(item) if isinstance(item, Mapping) else {"model": item}
        for name in own:
            checks.one_of("a member's key", name, _OWN)
        members.append(settings | {"model": None, "weight": 1 / len(settings["model"])} | own)
    return members


@graphs.plain_variable_names()
def assemble(members: list[Member], signals: Examples) -> tuple[keras.Model, Layout]:
    """One model from raw windows to the task's outputs, and where each member is in it."""
    shape: Any = signals.shape
    names = [f"member_{number}" for number in range(1, len(members) + 1)] if members[1:] else [None]
    layout = [
        {
            "member": name,
            "preparation": [layer.name for layer in member.stages.preparation],
            "slices": member.stages.slices and member.stages.slices.name,
            "network": member.stages.network.name,
        }
        for name, member in zip(names, members, strict=True)
    ]
    task = members[0].task
    if len(members) == 1:
        return members[0].stages.assemble(shape, last=task.last_layers()), layout
    signal = keras.Input(shape, name="signal")
    outputs = [
        member.stages.assemble(shape, str(name))(signal) for name, member in zip(names, members, strict=True)
    ]
    powers = [checks.positive_float("weight", member.settings["weight"]) for member in members]
    x = task.blend(powers, np.asarray(signals.targets), signals.weights)(outputs)
    for layer in task.last_layers():
        x = layer(x)
    return SignalModel(signal, x, name="decoder"), layout


def members_of(model: keras.Model, layout: Layout | None, settings: Settings, task: Task) -> list[Member]:
    """Without a layout, as in files before version 3, the parts are found by position."""
    if layout is None:
        return [Member(settings, task, Stages.of(model), fits_forks=False)]
    members = []
    for names, own in zip(layout, member_settings(settings), strict=True):
        find = (model.get_layer(names["member"]) if names["member"] else model).get_layer
        slices = names["slices"] and find(names["slices"])
        members.append(
            Member(own, task, Stages(list(map(find, names["preparation"])), slices, find(names["network"])))
        )
    return members
