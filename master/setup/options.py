"""From the declared options to a parser, and from what it parsed to a `Config`."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from master.common.option import Declaration
from master.setup.config import OPTIONS, Config, option_words, read_seed
from master.setup.parser import Parser
from master.setup.presets import SETTINGS
from protocol.errors import InputError


def configure(alignment: str, **options: Any) -> Config:
    """The checked configuration for these keywords, read just as the command line would be.

    Args:
        alignment: The path of the data.
        **options: Fields of `Config` and settings of the preset, as values or as texts.

    Raises:
        InputError: An option is unknown, or has a bad value, or contradicts another.
    """
    parser = Parser("phyloea infer", None, "")
    add_search_options(parser)
    parser.set_defaults(alignment=alignment)
    return config_of(parser.parse_args(option_words(options)))


def config_of(args: argparse.Namespace) -> Config:
    """The checked configuration, from a parser that has `alignment` and `add_search_options`."""
    settings = tuple(given_settings(args).items())
    config = Config(args.alignment, **given(args, OPTIONS), settings=settings)
    config.check()
    return config


def given(args: argparse.Namespace, declared: Mapping[str, Declaration]) -> dict[str, Any]:
    """The values of those of the `declared` options that the command line had."""
    values = ((name, getattr(args, name)) for name in declared)
    return {name: tuple(v) if isinstance(v, list) else v for name, v in values if v is not None}


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The same for `add_setting_options`."""
    return {name: SETTINGS[name].value_of(text) for name, text in given(args, SETTINGS).items()}


def add_search_options(
    parser: Parser, more: Iterable[Declaration] = (), reworded: Mapping[str, str] | None = None
) -> None:
    """Add every option of `Config` but the alignment, and --help-all.

    Args:
        parser: The command's.
        more: Its own options.
        reworded: By an option's name, a text to replace its help. An empty one hides the option.
    """
    groups: dict[str, argparse._ArgumentGroup] = {}
    for each in (*OPTIONS.values(), *more):
        if (title := each.option.group) not in groups:
            groups[title] = parser.add_argument_group(title)
        text = (reworded or {}).get(each.name)
        action = add_option(groups[title], each, argparse.SUPPRESS if text == "" else text or "")
        parser.shorten(action, each.option.brief if text is None else text)
    add_setting_options(parser)


def add_setting_options(parser: Parser) -> None:
    """Add an option for each setting of any preset. A switch may stand with or without yes|no."""
    group = parser.add_argument_group("settings of the presets (see `phyloea presets NAME`)")
    for each in SETTINGS.values():
        shape: dict[str, Any] = {"metavar": "|".join(each.option.choices) or "X"}
        if each.kind is bool:
            shape = {"metavar": "yes|no", "nargs": "?", "const": "yes"}
        text = each.option.help.replace("%", "%%")
        parser.shorten(group.add_argument(each.flag, help=text, **shape), "")


def add_option(
    group: argparse._ActionsContainer, declared: Declaration, text: str = ""
) -> argparse.Action:
    """Add one option, whose value is None unless it is given. `text` replaces its help."""
    option = declared.option
    shape: dict[str, Any] = {"action": "store_true", "default": None}
    if declared.kind is not bool:
        shape = {
            "action": "append" if declared.kind is tuple else "store",
            "type": _argument_type(lambda word: declared.value_of(word, "it")),
            "choices": option.choices or None,
            "metavar": option.metavar or None,
        }
    return group.add_argument(declared.flag, help=(text or option.help).replace("%", "%%"), **shape)


def add_data_options(group: argparse._ArgumentGroup) -> None:
    """The options on data and model, for a command that neither searches nor chooses a model."""
    add_model_options(group)
    add_option(group, OPTIONS["criterion"], "what makes a tree good (default: likelihood)")
    add_option(group, OPTIONS["gaps"])


def add_model_options(group: argparse._ArgumentGroup) -> None:
    """The same without those of parsimony."""
    add_option(
        group,
        OPTIONS["model"],
        "a model such as GTR+F+I+G4, where braces fix a value (K80{4}+G4), or FILE+G4 for a "
        "protein matrix in PAML's format (default: GTR+F+G4, LG+G4 or MK+G4 by the data)",
    )
    for name in (
        "type",
        "code",
        "partitions",
        "branch_lengths",
        "constant_sites",
        "reference",
        "site_frequencies",
    ):
        add_option(group, OPTIONS[name])


def add_code(group: argparse._ActionsContainer) -> None:
    add_option(group, OPTIONS["code"])


def add_reference(group: argparse._ActionsContainer) -> None:
    add_option(group, OPTIONS["reference"])


def add_constant_sites(group: argparse._ActionsContainer) -> None:
    add_option(group, OPTIONS["constant_sites"])


def _argument_type(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse shows the message of its own kind of error only."""

    def checked(text: str) -> Any:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(error) from None

    return checked


seed = _argument_type(read_seed)
