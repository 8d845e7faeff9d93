import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol import messages
from protocol.errors import InputError, PhyloeaError
from protocol.messages import Reply, Request
from tests.protocol.strategies import trees

counts = st.integers(0, 2**63 - 1)
numbers = st.floats(allow_nan=False)
texts = st.text("aG4+{}/;@\\=(),", max_size=12)
forests = st.lists(trees(most=4), max_size=2).map(tuple)


@given(
    st.builds(
        dict,
        verb=st.sampled_from(messages.VERBS),
        model=texts,
        seed=counts,
        floor=numbers,
        rows=st.lists(counts).map(tuple),
        tree=st.none() | trees(),
        mates=forests,
    )
)
def test_requests_round_trip(fields):
    line = messages.format_request(Request(**fields))
    assert messages.is_extended(line) and "\n" not in line
    assert messages.parse_request(line + "\r\n") == Request(**fields)


@given(
    st.builds(
        dict,
        fitness=numbers,
        values=texts,
        numbers=st.lists(numbers).map(tuple),
        can=st.lists(st.sampled_from(messages.VERBS)).map(tuple),
    )
)
def test_replies_round_trip(fields):
    reply = Reply(**fields)
    assert messages.parse_reply(messages.format_reply(reply)) == reply


def test_a_genome_is_no_extended_line_and_unknown_fields_are_skipped():
    assert not messages.is_extended("h\t0\t1")
    assert messages.parse_request("score\tversion=1\thint=3") == Request("score")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("dance\tversion=1", "unknown verb"),
        ("score\tversion=2", "version=1"),
        ("score\tversion=1\tseed", "name=value"),
        ("score\tversion=1\tseed=-1", "field seed"),
        ("score\tversion=1\tfloor=nan", "field floor"),
        ("score\tversion=1\ttree=h 0", "field tree: malformed genome"),
    ],
)
def test_a_bad_request_names_the_field(line, reason):
    with pytest.raises(InputError, match=reason):
        messages.parse_request(line)


@pytest.mark.parametrize("kind", [InputError, PhyloeaError])
def test_a_refusal_is_raised_as_the_error_that_it_was(kind):
    with pytest.raises(PhyloeaError, match="^two lines$") as caught:
        messages.parse_reply(messages.format_refusal(kind("two\n\tlines")))
    assert type(caught.value) is kind


def test_a_plain_answer_to_an_extended_line_is_explained():
    with pytest.raises(PhyloeaError, match="plain lines only"):
        messages.parse_reply("-123.4")
