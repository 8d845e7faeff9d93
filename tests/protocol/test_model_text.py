import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.errors import InputError
from protocol.families import FAMILIES
from protocol.model import free_parameters
from protocol.model_text import format_model, format_scheme, parse_model, parse_scheme


@given(
    st.sampled_from([name for name in FAMILIES if name != "MK"]),
    st.sampled_from(["", "+F", "+FO", "+FE"]),
    st.sampled_from(["", "+I", "+I{0.25}", "+ASC"]),
    st.sampled_from(["", "+G", "+G8{1e-2}", "+R3", "+R2{0.5/0.2/0.5/1.8}"]),
    st.sampled_from(["", "+B", "+B{2}@1-900\\3,950"]),
)
def test_models_round_trip_in_any_case(name, frequencies, invariant, rates, partition):
    text = name + frequencies + invariant + rates + partition
    model = parse_model(text)
    assert parse_model(format_model(model)) == parse_model(text.lower()) == model


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("GTR{1/2/3/4/5}", "GTR{2,4,6,8,10,2}"),
        ("K80{4}", "K2P{1/4}"),
        ("JC+R2{0.4,0.1,0.6,1.6}", "JC+R2{0.1/1.6}{0.4/0.6}"),
        ("HKY+F{0.3,0.2,0.15,0.35}+G", "hky85 + G4 + FU{0.3/0.2/0.15/0.35}"),
    ],
)
def test_the_spellings_of_iqtree_and_raxml_agree(one, other):
    assert parse_model(one) == parse_model(other)


@pytest.mark.parametrize(
    ("text", "count"),
    [("JC", 0), ("K80{4}+G4", 1), ("GTR+F+I+G4", 10), ("LG+R3", 4), ("JC+B@1;JC+B@2", 1)],
)
def test_free_parameters(text, count):
    assert free_parameters(parse_scheme(text)) == count


def test_a_scheme_keeps_its_columns():
    scheme = parse_scheme("JC@1-9\\3,11;K80@2-9/3")
    assert [[c for span in m.sites for c in span] for m in scheme] == [[0, 3, 6, 10], [1, 4, 7]]
    assert parse_scheme(format_scheme(scheme)) == scheme


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("GRT", "unknown model"),
        ("GTR+", "character 5"),
        ("GTR+Q", "unknown term"),
        ("GTR+G+R4", "contradicts"),
        ("GTR{1/2}", "5 or 6 values"),
        ("JC{1}", "no values"),
        ("K80{nan}", "numbers from"),
        ("JC+G99", "rate categories"),
        ("JC+I{1}", "one value"),
        ("HKY+FU{0.5/0.5/0.5/0.5}", "add up to 1"),
        ("JC+I+ASC", "drop"),
        ("JC@9-1", "no range"),
        ("JC;JC", "its columns"),
    ],
)
def test_a_bad_model_is_explained(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_scheme(text)
