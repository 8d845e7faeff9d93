"""The verb `climb`: kick a tree, climb to a local optimum, and fuse it with its mates."""

from __future__ import annotations

import random

from protocol.messages import Reply
from slave.starts import build_start, with_rough_lengths
from slave.task import Task
from slave.verbs import starting_genome


def answer_climb(task: Task) -> Reply:
    request, data, climber = task.request, task.data, task.climber()
    rng = random.Random(request.seed)
    if request.tree is None:
        genome = build_start(data, "parsimony", task.rows(), rng)
    else:
        genome = starting_genome(task)
    data.arrange(task.values, genome)
    mates = []
    for mate in task.mates(genome):
        climber.set(mate)
        mates.append(climber.snapshot())
    climber.set(genome)
    climber.smooth(1.0, 2)
    if request.method == "ratchet":
        mates.insert(0, climber.snapshot())
        with climber.by_parsimony(rng.randbytes(climber.column_bytes)):
            climber.climb_all()
        climber.smooth(1.0, 2)
    value = climber.climb_all()
    for mate in mates:
        climber.fuse(mate, value)
        value = climber.climb()
    climber.smooth(request.tolerance, 10)
    genome = climber.genome()
    return task.reply(with_rough_lengths(data, genome) if data.by_parsimony else genome)
