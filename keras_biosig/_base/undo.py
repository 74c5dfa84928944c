"""Methods that happen whole or not at all."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def all_or_nothing(method: Method) -> Method:
    """If the method raises or is interrupted, its object gets back the attributes that it had."""

    @functools.wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        before = dict(vars(self))
        try:
            return method(self, *args, **kwargs)
        except BaseException:
            self.__dict__ = before
            raise

    return cast(Method, guarded)


@contextmanager
def restoring(variables: Sequence[Any], always: bool = False) -> Iterator[None]:
    """Gives Keras variables their values back if the block raises or is interrupted, or else only if `always`."""
    values, is_kept = [variable.numpy() for variable in variables], False
    try:
        yield
        is_kept = not always
    finally:
        if not is_kept:
            for variable, value in zip(variables, values, strict=True):
                variable.assign(value)
