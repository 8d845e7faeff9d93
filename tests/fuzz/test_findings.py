import pytest

from tests.fuzz import targets

FINDINGS = [
    (targets.lines, b"ok\tcan=* (\n\tx=1", True),
]


@pytest.mark.parametrize("target", targets.SEEDS, ids=lambda target: target.__name__)
def test_each_seed_is_taken_and_each_cut_or_loss_of_a_byte_is_handled(target):
    for seed in map(str.encode, targets.SEEDS[target]):
        assert targets.survives(target, seed)
        for i in range(len(seed)):
            targets.survives(target, seed[:i])
            targets.survives(target, seed[:i] + seed[i + 1 :])


@pytest.mark.parametrize(("target", "data", "taken"), FINDINGS)
def test_what_fuzzing_found(target, data, taken):
    assert targets.survives(target, data) == taken
