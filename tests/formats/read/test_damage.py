import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.read.mutation import mutate, read_or_refuse
from tests.formats.samples import corpus

FILES = corpus()


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=30)
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_file_is_read_or_refused_in_words(tmp_path, name, random):
    path = tmp_path / name
    path.write_bytes(mutate(FILES[name], random))
    read_or_refuse(path)


@pytest.mark.parametrize("name", FILES)
def test_the_files_that_get_damaged_are_readable_to_begin_with(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    assert read_or_refuse(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    ["1 2\n3 4\n\x1f\n5 6\n", "".join(f"{n}e-320,1\n" for n in range(12)) + "1e30,1\n"],
    ids=["a row that splits into nothing", "steps whose ratio overflows"],
)
def test_odd_tables_are_read_or_refused_in_words(tmp_path, text):
    (tmp_path / "odd.csv").write_text(text, "utf-8")
    read_or_refuse(tmp_path / "odd.csv")
