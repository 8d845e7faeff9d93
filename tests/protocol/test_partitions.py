import pytest

from protocol.errors import InputError
from protocol.model_text import format_scheme, parse_scheme
from protocol.partitions import check_scheme, partition_kind, read_partitions
from protocol.readers import alignment_from_sequences, read_alignment

ROWS = {"a": "ACGTACLEQ010", "b": "ACGTTCLEP110", "c": "AGGT-CIEQ10{12}"}
MIXED = alignment_from_sequences(ROWS, "mixed")
REST = "PROT, p = 7-9\nMULTI, m = 10-12\n"


@pytest.fixture
def scheme(saved):
    def read(text, model=None, proportional=False):
        models, names = read_partitions(saved(text), MIXED, model, proportional)
        return format_scheme(models), names

    return read


def test_raxml_lines(scheme):
    text = "# genes\nDNA, first two = 1-6\\3, 2 - 6 / 3\nTN93{2,3}+I, third=3-6\\3\n\n" + REST
    assert scheme(text, "K80") == (
        "K80@1-6\\3,2-6\\3;TN93{2/3}+F+I@3-6\\3;LG+G4@7-9;MK+G4@10-12",
        ("first two", "third", "p", "m"),
    )


def test_the_words_of_raxml_8_and_proportional_lengths(scheme):
    text = "DNAX, d = 1-6\nWAGF, p = 7-9\nASC_BIN, b = 10-11\nAUTO, m = 12"
    expected = "GTR+FO+G4+B@1-6;WAG+F+B@7-9;MK+G4+B+ASC@10-11;MK+G4+B@12-12"
    assert scheme(text, proportional=True)[0] == expected


SETS = "#nexus\nbegin sets;\ncharset d = 1-3 4 5,6;\ncharset 'p 1' = 7-9;\ncharset m = 10-.;\n"
DEFAULTS = "GTR+F+G4@1-3,4-4,5-5,6-6;LG+G4@7-9;MK+G4@10-12"


@pytest.mark.parametrize(
    ("ending", "models", "names"),
    [
        ("", DEFAULTS, ("d", "p 1", "m")),
        ("charset z = all; partition x = 3: d, 'p 1', M;", DEFAULTS, ("d", "p 1", "M")),
        ("charpartition y = 1:all; charpartition *x = a:d, b:7-9, c:m;", DEFAULTS, tuple("abc")),
        (
            "charset unused = label; charpartition x = TN93{2,3}:d{1.2}, WAG: 'p 1', MK:m;",
            "TN93{2/3}+F@1-3,4-4,5-5,6-6;WAG@7-9;MK@10-12",
            ("d", "p 1", "m"),
        ),
    ],
)
def test_nexus_sets(scheme, ending, models, names):
    assert scheme(f"{SETS}{ending}\nend;") == (models, names)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("DNA, a = 1-6\\2\nDNA, b = 2-6\n" + REST, "'a' and partition 'b' overlap at column 3"),
        ("DNA, a = 2-3, 6\n" + REST, "no partition covers columns 1, 4-5"),
        ("DNA, a = 1-6\nDNA, b = 7-99", "'b' has the range 7-99, past the end .* 12"),
        ("DNA, a = 1-7\nPROT, p = 8-9\nMULTI, m = 10-12", "'a' has 'L' in column 7"),
        ("DNA, a = 1-6\nPROT, p = 7-9\nJC2, m = 10-12", "'c' has '.12.' in column 12"),
        ("JC+ASC, a = 4-6, 1-3\n" + REST, "columns 1, 3-4, 6; remove them"),
        (REST + "GRT, a = 1-6", "line 3: model 'GRT'"),
        (REST + "DNA, a = 6-1", "line 3: '6-1' is no range"),
        ("DNA 1-6", "line 1: write a partition as"),
        ("#NEXUS\n", "no partition"),
        (SETS + "charset D = 1;", "line 6: the set 'D' is defined twice"),
        (SETS + "charpartition x = GTR+Q:d, p:7-9, m:m;", "unknown term"),
    ],
)
def test_a_bad_file_is_explained(scheme, text, reason):
    with pytest.raises(InputError, match=reason):
        scheme(text)


def test_a_model_for_no_partition_is_refused(scheme):
    with pytest.raises(InputError, match="no partition is DNA"):
        scheme("PROT, a = 1-9\nMULTI, m = 10-12", "HKY")


def test_the_kind_of_a_partition():
    kinds = [partition_kind(MIXED, (span,)) for span in (range(6), range(6, 9), range(9, 12))]
    assert kinds == ["dna", "protein", "discrete"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("LG", "read as DNA.*--type protein"),
        ("JC+ASC", "column 3;"),
        ("JC@1-2", "covers column 3"),
        ("JC@1-2;JC@2-3", "partition 1 and partition 2 overlap at column 2"),
    ],
)
def test_a_typed_scheme_is_checked(text, reason):
    alignment = alignment_from_sequences({"a": "ACG", "b": "CCR", "c": "AT-"})
    check_scheme(parse_scheme("JC+ASC@1-2;GTR@3"), alignment)
    with pytest.raises(InputError, match=reason):
        check_scheme(parse_scheme(text), alignment)


def test_both_real_partition_files_give_one_scheme(data):
    folder = data / "data/partitioned"
    alignment = read_alignment(folder / "59.phy", "mixed")
    one, other = (
        read_partitions(folder / n, alignment, None, True) for n in ("59.part", "59.sets.nex")
    )
    assert one[0] == other[0] and len(one[0]) == 8
