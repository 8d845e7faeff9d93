"""NEXUS's FORMAT command, which says what the characters of a matrix mean."""

from __future__ import annotations

import re
from typing import NamedTuple

from protocol.alignment import SYMBOLS
from protocol.readers.records import squeeze
from protocol.text_file import shown
from protocol.tokens import QUOTED, Command, unquote

_SETTING = re.compile(rf"([A-Za-z]++)(?:\s*+=\s*+({QUOTED}|[^\s(]++(?:\s*+\([^()]*+\))?))?")
_EQUATE = re.compile(r"(\S)\s*+=\s*+([{(][^{}()]*+[})]|\S)")
_KINDS = dict.fromkeys(("dna", "rna", "nucleotide"), "dna") | {"protein": "protein"}
_KINDS |= dict.fromkeys(("standard", "restriction", "binary"), "discrete") | {"": "", "mixed": ""}


class Format(NamedTuple):
    kind: str
    dot: str
    interleaved: bool
    symbols: dict[int, str]  # the file's symbols that differ from the usual ones


def settings(body: str) -> dict[str, str]:
    return {key.lower(): unquote(value) for key, value in _SETTING.findall(body)}


def read_format(command: Command | None, source: str) -> Format:
    if command is None:
        return Format("", "", False, {})
    given = settings(command.body)
    datatype = given.get("datatype", "").lower().partition("(")[0].strip()
    if datatype not in _KINDS:
        cure = "give DNA, RNA, protein or standard characters"
        raise command.fault(source, f"DATATYPE {shown(datatype)} cannot be used; {cure}")
    for word in ("transpose", "nolabels", "tokens"):
        if word in given:
            cure = "export it with a name and one symbol for each site in every row"
            raise command.fault(source, f"a matrix with {word.upper()} cannot be read; {cure}")
    kind = _KINDS[datatype]
    symbols = {}
    if kind == "discrete" or not datatype:
        symbols = _states(squeeze(given.get("symbols", "")).upper(), command, source)
    for symbol, meaning in _EQUATE.findall(given.get("equate", "").upper()):
        symbols[symbol] = squeeze(meaning).translate(str.maketrans(symbols))
    for key, usual in (("missing", "?"), ("gap", "-"), ("matchchar", ".")):
        symbol = given.get(key, usual).upper()
        if len(symbol) != 1:
            raise command.fault(source, f"give {key.upper()} one character")
        if symbol != usual and not (key == "missing" and kind == "dna" and symbol in "NX-"):
            symbols[symbol] = usual
    table = {ord(s): to for key, to in symbols.items() for s in (key, key.lower()) if len(s) == 1}
    interleaved = given.get("interleave", "no").lower() != "no"
    return Format(kind, "match" if "matchchar" in given else "", interleaved, table)


def _states(declared: str, command: Command, source: str) -> dict[str, str]:
    """States with symbols of their own, such as "AB" or "+-", are numbered in their order."""
    usual = SYMBOLS["discrete"]
    if declared[:1].isdigit() and set(declared) <= set(usual + "~"):
        return {}
    if len(declared) > len(usual):
        raise command.fault(source, f"SYMBOLS has over {len(usual)} states; merge some")
    return dict(zip(declared, usual, strict=False))
