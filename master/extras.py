"""Model selection and support values, where this installation has them."""

from importlib import import_module
from types import SimpleNamespace
from typing import Any

from protocol.errors import InputError


def _no_selection(args: object) -> None:
    raise InputError("this installation cannot choose a model; name one with --model")


def _optional(name: str, **absent: Any) -> Any:
    try:
        module = import_module(f"master.{name}")
    except ModuleNotFoundError:
        module = None
    if hasattr(module, "add_options"):
        return module
    return SimpleNamespace(add_options=lambda parser: None, **absent)


selection = _optional("selection", resolve=_no_selection)
support = _optional("support", resolve=lambda args: {}, needs=lambda settings: ())
