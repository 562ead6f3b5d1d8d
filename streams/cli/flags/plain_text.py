"""Passes text on as it is. Later Typers would load Pydantic for it, a tenth of a short run."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_origin

from typer.core import TyperCommand, TyperGroup


class QuickCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _unchecked(super().get_params(ctx))


class QuickGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _unchecked(super().get_params(ctx))


def _unchecked(flags: list[Any]) -> list[Any]:
    for flag in flags:
        kind = getattr(getattr(flag, "type_descriptor", None), "annotation", None)
        if kind and (flag.name == "help" or not flag.callback):
            checked = partial(type(flag).process_value, flag)
            flag.process_value = partial(_as_given, flag, kind, checked)
    return flags


def _as_given(flag: Any, kind: Any, checked: Callable[..., Any], context: Any, value: Any) -> Any:
    if value is None and not flag.required:
        return () if get_origin(kind) is list else None
    if value and kind in (str, list[str]):
        return value if kind is str else list(value)
    return checked(context, value)
