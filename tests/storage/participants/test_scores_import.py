import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.records import Records, Score
from nfb_app.storage.participants.scores_import import read_scores, store_scores

EXPECTED = [
    Score("P1", "Mémoire", "pre", 24.5),
    Score("P1", "Mémoire", "post", 1250.0),
    Score("007", "Mémoire", "pre", -3.0),
]
LONG = (
    "participant,test,timepoint,value\n"
    "P1,Mémoire,pre,24.5\nP1,Mémoire,post,1250\n007,Mémoire,pre,-3\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "scores.csv").write_bytes(text.encode(encoding))
        return read_scores(tmp_path / "scores.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LONG, "utf-8"),
        (LONG.replace("\n", "\r\n"), "utf-8-sig"),
        (LONG.replace(",", "\t"), "utf-16"),
        (LONG.replace("\n", "\r"), "cp1252"),
        ("sep=;\n" + LONG.replace(",", ";").replace(".", ",").replace("1250", "1.250"), "utf-8"),
        ("Scores, 2025,,\n,,,\n" + LONG + ",,,\nMean,,,3\nSaved by the clinic\n", "utf-8"),
        (LONG.replace("1250", '"1,250"').replace("-3", "−3").replace("007", '="007"'), "utf-8"),
        ("ID,Mémoire_pre,Mémoire (post),group\nP1,24.5,1250,a\n007,-3,NA,b\n", "utf-8"),
        ("Subject ID;Time point;Mémoire\nP1;pre;24,5\nP1;post;1 250\n007;pre;-3\n", "utf-8"),
        ("id,test,pre,post,\nP1,Mémoire,24.5,1250,\n007,Mémoire,-3\n", "utf-8"),
        (",id,pre Mémoire,post Mémoire\n1,P1,24.5,1250\n2,007,-3,\n", "utf-8"),
    ],
)  # fmt: skip
def test_every_way_of_saving_the_table_gives_the_same_scores(read, text, encoding):
    assert read(text, encoding).scores == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;A\nP1;1.250\n", r":2: '1.250' may mean 1.25 or 1250"),
        ("id;A\nP1;1.5\nP2;2,5\n", ":3: '2,5' has a decimal comma"),
        ("id,A\nP1,2,5\n", ":2: '5' stands in a column with no heading"),
        ("id,A\nP1,3\nP2,#DIV/0!\n", ":3: '#DIV/0!' under A is not a number"),
        ("id,A\nP1,3\nP2,03.04.2024\n", ":3: .* is not a number"),
        ("id,A\nP1,3\np1,4\n", ":3: p1 has another score of A on line 2"),
        ("id,A,B\nP1,3,3\n,4,4\n", ":3: the participant is missing"),
        ("id,A\n../x,3\n", ":2: .* cannot be a participant id"),
        ('id,A,note\nP1,3,"tired\nP2,4,\n', ":2: a quotation mark is not closed"),
        ("id,value\nP1,3\n", ":2: no test is named"),
        ("name,A\nP1,3\n", "no column headed 'participant'"),
        ("id,A\n", "holds no scores"),
        ("PK\x03\x04", "is a workbook"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_supply_what_the_file_leaves_open(read):
    table = read("id;score\nP1;1.250\n", decimal=",", test="RT", timepoint="pre")
    assert table.scores == [Score("P1", "RT", "pre", 1250)]


def test_whatever_is_left_out_or_guessed_is_reported(read):
    warnings = read("id,Aé,group\nP1,3,x\nTotal,3,\n", "cp1252").warnings
    assert all(word in " ".join(warnings) for word in ("cp1252", "Line 3", "'group'"))


@given(
    st.lists(st.integers(-99_999, 99_999), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
)
def test_numbers_survive_any_separator_and_decimal_mark(read, hundredths, separator, mark):
    text = io.StringIO()
    rows = [(f"P{n}", f"{x / 100:.2f}".replace(".", mark)) for n, x in enumerate(hundredths)]
    csv.writer(text, delimiter=separator).writerows([("id", "A"), *rows])
    assert [score.value for score in read(text.getvalue()).scores] == [x / 100 for x in hundredths]


@given(st.text(st.sampled_from('id,;\t"\n 1.A-é='), max_size=40))
def test_any_text_is_read_or_refused_with_a_sentence(read, text):
    try:
        assert read("id,A\n" + text).scores
    except InputError as error:
        assert "scores.csv" in str(error)


def test_an_import_neither_adds_people_nor_replaces_scores_unasked():
    with pytest.raises(InputError, match="not known: P1, 007"):
        store_scores(Records(), EXPECTED)
    store_scores(Records(), EXPECTED, add=True)
    changed = [Score("007", "B", "", 1), Score("p1", "MÉMOIRE", "PRE", 9)]
    with pytest.raises(InputError, match=r"24\.5 by 9"):
        store_scores(Records(), changed)
    assert Records().scores() == EXPECTED
    store_scores(Records(), changed, replace=True)
    assert Records().scores("P1") == [EXPECTED[1], Score("P1", "Mémoire", "pre", 9)]


def test_a_typed_number_may_have_a_comma_unless_that_is_ambiguous():
    assert [typed_number(text) for text in ("3,5", "1.250", "-2", "0,125")] == [
        3.5,
        1.25,
        -2,
        0.125,
    ]
    for text in ("1,250", "nan", ""):
        with pytest.raises(InputError):
            typed_number(text)


def test_one_test_in_three_spellings_is_one_test_and_skipped_cells_are_counted(read):
    table = read(
        "participant,test,timepoint,value\nP01,MoCA,pre,22\nP01,moca,Post,25\nP02,MOCA,Pre,21\n"
        "P02,MoCA,post,n/a\nP03,MoCA,pre,\n"
    )
    assert "tests: MoCA; time points: pre, Post." in store_scores(Records(), table.scores, add=True)
    assert table.warnings == [
        "Cells that are empty or marked as missing were skipped: 2, the first on line 5."
    ]
