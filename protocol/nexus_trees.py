"""The TREES blocks of a NEXUS file."""

from __future__ import annotations

import re

from protocol.errors import InputError
from protocol.newick import parse_newick
from protocol.phylogeny import Phylogeny
from protocol.tokens import QUOTED, Command, commands, unquote, words

_TREE_NAME = re.compile(rf"(?:{QUOTED}|[^=])*+=")


def parse_nexus_trees(text: str, source: str) -> list[Phylogeny]:
    trees = []
    names: dict[str, str] = {}
    for command in commands(text, source):
        if command.name == "taxlabels":
            # A leaf may go by its taxon's number, unless that is itself a taxon's name.
            labels = list(map(unquote, words(command.body)))
            names = {str(number): label for number, label in enumerate(labels, 1)}
            names |= {label: label for label in labels}
        elif command.block == "trees" and command.name == "translate":
            names |= _translation(command, source)
        elif command.block == "trees" and command.name in ("tree", "utree"):
            trees.append(_tree(command, names, source))
    if not trees:
        raise InputError(f"{source}: this NEXUS file has no tree; give one with a TREES block")
    return trees


def _translation(command: Command, source: str) -> dict[str, str]:
    tokens = words(command.body)
    if any(token != "," for token in tokens[2::3]) or len(tokens) % 3 == 1:
        raise command.fault(source, "write TRANSLATE as `1 name, 2 name`, quoting unusual names")
    return dict(zip(map(unquote, tokens[::3]), map(unquote, tokens[1::3]), strict=True))


def _tree(command: Command, names: dict[str, str], source: str) -> Phylogeny:
    name = _TREE_NAME.match(command.body)
    if not name:
        raise command.fault(source, "write a tree as `TREE name = (...);`")
    tree = parse_newick(command.body[name.end() :], f"{source}, the tree at line {command.line}")[0]
    labels = list(tree.labels)
    for leaf in tree.leaves():
        labels[leaf] = names.get(labels[leaf], labels[leaf])
    return tree._replace(labels=tuple(labels))
