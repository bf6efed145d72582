"""Files of JSON lines, against a plain scan of the same lines."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.engine.setup import Event
from nfb_app.storage.sessions import json_lines
from nfb_app.storage.sessions.json_lines import DamagedRecord, read_records

SAMPLES = st.lists(st.integers(0, 12), max_size=12).map(sorted)
TORN = st.sampled_from([b"", b'{"sam', b'{"sample":0,"kind":"whole but for its end"}'])


def line(sample):
    return b'{"sample":%d,"kind":"%s"}\n' % (sample, b"x" * (sample * 7 % 5))


def lines(samples):
    return b"".join(map(line, samples))


@given(SAMPLES, TORN)
def test_bisection_finds_the_first_record_at_or_after_each_sample(samples, torn):
    file = io.BytesIO(lines(samples) + torn)
    for wanted in range(14):
        before = lines(sample for sample in samples if sample < wanted)
        assert json_lines.offset_of(file, wanted) == len(before)


@given(SAMPLES, TORN, st.integers(0, 13))
def test_reading_and_trimming_keep_exactly_the_whole_records_on_their_side(
    tmp_path, samples, torn, cut
):
    path = tmp_path / "events.jsonl"
    path.write_bytes(lines(samples) + torn)
    assert [e.sample for e in read_records(path, Event, cut)] == [s for s in samples if s >= cut]
    json_lines.trim_after(path, cut)
    assert path.read_bytes() == lines(sample for sample in samples if sample <= cut)


def test_a_file_of_over_a_megabyte_is_trimmed_at_the_same_place(tmp_path):
    path, kept = tmp_path / "frames.jsonl", line(1) * 60_000
    path.write_bytes(kept + line(2) + b'{"sam')
    json_lines.trim_after(path, 1)
    assert path.read_bytes() == kept


def test_a_damaged_line_is_named_and_hides_no_other(tmp_path):
    path, noted = tmp_path / "events.jsonl", []
    path.write_bytes(lines([1, 2]) + bytes(30) + b"\n" + lines([3, 4]))
    assert [event.sample for event in read_records(path, Event, damaged=noted)] == [1, 2, 3, 4]
    assert len(noted) == 1 and str(path) in noted[0]
    assert [event.sample for event in read_records(path, Event, 4)] == [4]
    assert [event.sample for event in read_records(path, Event, 2, [])] == [2, 3, 4]
    with pytest.raises(DamagedRecord, match="Restore it from a backup"):
        list(read_records(path, Event))
    json_lines.trim_from_damage(path, json.loads)
    assert path.read_bytes() == lines([1, 2])


def test_a_missing_file_has_no_records(tmp_path):
    assert list(read_records(tmp_path / "events.jsonl", Event)) == []
