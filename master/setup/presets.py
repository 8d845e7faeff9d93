"""The presets: each names a kind of search, and gives its settings their values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from master.classic import settings as papers
from master.classic.settings import Settings, StepwiseSettings, count_of
from master.common.option import Declaration, declarations, flag_of
from master.common.stage import Problem, Search
from master.memetic.settings import MemeticSettings
from protocol.errors import InputError
from protocol.models.model import PLAIN_MODEL

SearchSettings = MemeticSettings | Settings | StepwiseSettings


class Preset(NamedTuple):
    summary: str
    settings: SearchSettings
    search: Callable[[Problem, Any], Search]  # is given settings of the same class
    model: str | None = None  # for DNA; None leaves the choice to the kind of data
    criterion: str = "likelihood"
    polish: bool = False  # whether lengths and model are fitted once more after the search
    plain: bool = False  # whether it prefers plain lines; plain_lines.py says when it gets them
    needs: tuple[str, ...] = ("start", "score")  # what it asks of a slave


# A run imports only the search that it makes.
def _memetic(problem: Problem, settings: MemeticSettings) -> Search:
    from master.memetic.search import MemeticSearch

    return MemeticSearch(problem, settings)


def _evolution(problem: Problem, settings: Settings) -> Search:
    from master.classic.evolution import Evolution

    return Evolution(problem, settings)


def _stepwise(problem: Problem, settings: StepwiseSettings) -> Search:
    from master.classic.stepwise import Stepwise

    return Stepwise(problem, settings)


_GARLI_MODEL = "GTR+FO+I+G4"
_FITS = ("start", "score", "fit")


def _memetic_preset(summary: str, settings: MemeticSettings) -> Preset:
    return Preset(summary, settings, _memetic, polish=True, needs=(*_FITS, "climb"))


PRESETS = {
    "default": _memetic_preset(
        "The memetic search: climbs, perturbations and tree fusing", MemeticSettings()
    ),
    "fast": _memetic_preset(
        "A quarter of the trials, and only one climb on a large tree",
        MemeticSettings(effort=2, patience=0.25, evolve_up_to=300),
    ),
    "thorough": _memetic_preset(
        "The memetic search, wider and longer: for the last log unit, and for clusters",
        MemeticSettings(population=12, width=24, patience=2.0),
    ),
    "thesis": Preset(
        "Hamberg's EA (2011), on plain lines",
        papers.THESIS, _evolution, PLAIN_MODEL, plain=True, needs=(),
    ),
    "gaml": Preset(
        "Lewis's GAML (1998) with Alamin's settings (2020)", papers.GAML, _evolution, "HKY+FE"
    ),
    "garli": Preset(
        "Zwickl's GARLI (2006): adaptive mutations, local length fitting",
        papers.GARLI, _evolution, _GARLI_MODEL, needs=_FITS,
    ),
    "p-garli": Preset(
        "GARLI in several populations, recombined in a central one",
        papers.P_GARLI, _evolution, _GARLI_MODEL, needs=_FITS,
    ),
    "metapiga": Preset(
        "MetaPIGA (2002): populations that protect the splits they agree on",
        papers.METAPIGA, _evolution,
    ),
    "gaphyl": Preset(
        "Congdon and Septor's Gaphyl: all the most parsimonious trees",
        papers.GAPHYL, _evolution, criterion="parsimony",
    ),
    "stepwise": Preset(
        "Cho's stepwise addition (2012), with lengths by EM",
        StepwiseSettings(), _stepwise, "F81+F", needs=_FITS,
    ),
}  # fmt: skip

# Searches that share a setting's name give it the same type and limits. The help is the first's.
SETTINGS: dict[str, Declaration] = {}
for _kind in (MemeticSettings, Settings, StepwiseSettings):
    SETTINGS |= {name: each for name, each in declarations(_kind).items() if name not in SETTINGS}


def find_preset(name: str) -> Preset:
    if name not in PRESETS:
        raise InputError(f"unknown preset {name!r}; choose one of {', '.join(PRESETS)}")
    return PRESETS[name]


def resolve_settings(preset: str, changes: Mapping[str, Any]) -> SearchSettings:
    """The named preset's settings, with the values in `changes` in place of its own.

    Raises:
        InputError: The preset is unknown or lacks one of the settings, or they are at odds.
    """
    settings = find_preset(preset).settings
    for name in changes:
        if name not in settings._fields:
            users = ", ".join(key for key, each in PRESETS.items() if name in each.settings._fields)
            raise InputError(
                f"preset {preset} does not use {flag_of(name)}; drop it, or choose from: {users}"
            )
    settings = settings._replace(**changes)
    if isinstance(settings, Settings):
        _check_evolution(settings)
    return settings


def _check_evolution(settings: Settings) -> None:
    from master.classic.variation import check_operators

    check_operators(settings)
    kept = count_of(settings.elite, settings.population)
    if kept >= settings.population:
        raise InputError(
            f"an elite of {kept} leaves no room for offspring in a population of "
            f"{settings.population}; lower --elite or raise --population"
        )
