"""Checks a model, writes it as a new version, and publishes that once it is verified."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import keras

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.dsp.continuous import step_from_description
from keras_biosig.serving import litert, metadata, saved_model, verification, versions, warmup
from keras_biosig.serving._chunks import Chunks
from keras_biosig.serving._signature import Further, Signature

_MODEL_FILES = {"saved_model": saved_model.FILE_NAME, "litert": litert.FILE_NAME}


def write_version(
    model: keras.Model,
    signature: Signature,
    path: PathLike,
    format: str,
    state: Any = (),
    further: Sequence[Further] = (),
    **details: Any,
) -> Path:
    """`details` describe the input, as in `metadata.describe`. `state` is a dict of further metadata."""
    format, task = checks.one_of("format", format, _MODEL_FILES), signature.task
    _check_same_format(path, format)
    if format == "litert":
        litert.interpreter_class()
    reference = verification.reference(model, signature)
    description = metadata.describe(
        signature.window_shape, task.n_outputs, classes=None, task=task, **details
    )
    chunks = _chunks(signature, description) if format == "saved_model" else []
    further = [*further, *chunks] if format == "saved_model" else []
    for entries in (state, *(own.described() for own in further)):
        description.update(entries)
    if description["preprocess"]:
        warnings.warn(
            "The export does not include the model's continuous preprocessing"
            f"{', except in its signature stream, which takes raw chunks' * len(chunks)}. Before cutting windows, the "
            f"client must apply, in order: {json.dumps(description['preprocess'], ensure_ascii=False)}",
            stacklevel=3,
        )
    with versions.staging_folder(path) as folder:
        if format == "litert":
            litert.write(model, folder, signature)
            metadata.write(folder, description)
            litert.verify(folder, reference, signature)
        else:
            with versions.under_plain_name(folder) as plain:
                saved_model.write(model, plain, signature, (), further)
                metadata.write(plain, description)
                warmup.write(plain, signature, further)
                verification.verify(plain, reference, signature, further)
        return versions.publish(folder)


def _chunks(signature: Signature, description: dict[str, Any]) -> list[Chunks]:
    """None if a step is the user's own, or cannot run at the stated rate or on these channels."""
    try:
        steps = [step_from_description(step) for step in description["preprocess"]]
        for step in steps:
            step.start(description["sfreq"], description["channel_names"])
    except ValueError:
        return []
    return [Chunks(signature, steps, description["sfreq"], description["channel_names"])]


def _check_same_format(path: PathLike, format: str) -> None:
    """A server loads the highest version, and would fail on one of another format."""
    for other, name in _MODEL_FILES.items():
        if other != format and any(Path(path).expanduser().glob(f"[0-9]*/{name}")):
            raise ValueError(f"`path` must hold versions of one format, but {path} has {other!r} ones.")
