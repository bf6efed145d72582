"""Dates as people write them, and the order of time points. Nothing is guessed."""

import re
from datetime import date
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import UnclearDates, settled_dates, typed_date
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.timepoint_names import split_heading
from nfb_app.storage.participants.timepoints import PersonTimePoints, UnclearOrder, rising_numbers
from tests.studies import SMALL
from tests.support import run_fast, simple

FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m-%d-%Y",
         "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%a, %d %B %Y", "%d.%m.%Y 14:30",
         "%Y-%m-%dT09:15:00+02:00", "%m/%d/%Y 2:30 PM")  # fmt: skip

PIECES = [
    *"0123 ./-:²٣",
    "12",
    "2025",
    "pre",
    "post",
    "week",
    "months",
    "before",
    "Jan",
    "final",
    "pm",
]


@given(
    st.lists(st.dates(date(1990, 1, 1), date(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(FORMS),
)
def test_a_column_of_dates_is_read_right_or_asked_about(days, form):
    texts = {day.strftime(form): day.isoformat() for day in days}
    try:
        found = settled_dates(dict.fromkeys(texts, ""))
    except UnclearDates:
        assert all(day.day <= 12 for day in days)
        order = "day-first" if form.startswith("%d") else "month-first"
        found = settled_dates(dict.fromkeys(texts, ""), order)
    assert {text: written.day for text, written in found.items()} == texts


@pytest.mark.parametrize(
    "text", ["15.3.25", "15th of March 2025", "15. März 2025", "45731", "2025年3月15日", "3/15/25"]
)
def test_a_typed_date_has_one_spelling(text):
    assert typed_date(text) == "2025-03-15"


@pytest.mark.parametrize("text", ["03.04.2025", "31.02.2025", "March 2025", "soon", "1900-01-01"])
def test_what_is_no_clear_day_is_refused(text):
    with pytest.raises(InputError, match="as 2025-03-31"):
        typed_date(text)


def test_short_years_that_may_stand_first_are_asked_about():
    with pytest.raises(UnclearDates, match="year-first"):
        settled_dates({"25/01/15": "", "25/04/03": ""})


@pytest.mark.parametrize(
    "names",
    [
        "baseline, after 4 weeks, after 12 weeks",
        "screening, Pre-test, mid, POST, follow-up",
        "day 10, 2 weeks, one month, wk8, 0.5 years",
        "2 weeks before, baseline, W2, M3",
        "T0, T2, T10",
        "intake, retest, retest 2",
        "pre, post, 3-month follow-up, 12-month follow-up",
        "first baseline, visit 9, last baseline",
        "visit 1 pre, visit 1 post, visit 2 post",
        "03.12.2024, 15.01.2025, 03.04.2025",
        "Dec 2024, 3 Jan 2025, 2025-02",
        "2025-01-15 09:00, 2025-01-15 14:00",
        "01/02/2025, 01/05/2025",  # whichever way they are read
        "1, 2.0, 10",
    ],
)
def test_the_order_of_entry_never_counts(names):
    names = names.split(", ")
    for entered in permutations(names):
        line = PersonTimePoints(dict.fromkeys(entered, ""))
        assert (line.in_order, line.first(), line.last()) == (names, names[0], names[-1])
        assert line.is_clear


@pytest.mark.parametrize(
    "names",
    [
        "spring, autumn",
        "B, A",
        "T-2, T-1",
        "day-7, day 0",
        "post, week 4",
        "12 weeks, 3 months",
        "week 24, 3-month follow-up",
        "visit 2, week 1",
        "pre, 2025-01-15",
        "November, February",
        ", post",
        "15.01, 03.04",
        "15/11, 20/12",
        "Q4 2024, Q1 2025",
    ],
)
def test_an_order_that_nothing_tells_is_refused(names):
    with pytest.raises(UnclearOrder, match="--order"):
        PersonTimePoints(dict.fromkeys(names.split(", "), "")).last()


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=7).map("".join), min_size=1, max_size=4))
def test_any_names_give_the_same_ends_in_any_order_or_a_question(names):
    def ends(entered):
        line = PersonTimePoints(dict.fromkeys(entered, ""))
        try:
            return line.first(), line.last()
        except (UnclearOrder, UnclearDates):
            return None

    assert ends(names) == ends(names[::-1])


def test_visits_keep_their_numbers_only_if_those_follow_time():
    assert rising_numbers([2, 3, 7]) == [2, 3, 7]
    assert rising_numbers([1, 2, 2]) == rising_numbers([3, 1, 2]) == [1, 2, 3]


def test_dates_order_any_names_unless_they_go_against_them():
    assert PersonTimePoints({"B": "2025-01-15", "A": "2025-04-03"}).last() == "A"
    assert PersonTimePoints({"post": "2025-01-15", "pre": "2025-01-15"}).last() == "post"
    with pytest.raises(UnclearOrder, match="go against the names"):
        PersonTimePoints({"post": "2025-01-15", "pre": "2025-04-03"}).last()
    with pytest.raises(UnclearDates):
        PersonTimePoints({"01/05/2025": "", "03/02/2025": ""}).last()


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        ("MoCA after 4 weeks", ("MoCA", "after 4 weeks")),
        ("PHQ-9 (3 months)", ("PHQ-9", "3 months")),
        ("GAD 7_week 2", ("GAD 7", "week 2")),
        ("MoCA 15.01.2025", ("MoCA", "15.01.2025")),
        ("follow-up 2 MoCA", ("MoCA", "follow-up 2")),
        *((test, (test, "")) for test in ("PHQ-9", "7-day recall", "Walk 10 m", "Stroop test")),
    ],
)
def test_a_heading_may_hold_a_time_point(heading, parts):
    assert split_heading(heading) == parts


@pytest.fixture
def imported(nfb, tmp_path):
    def run(text, *flags):
        (tmp_path / "s.csv").write_text(text, "utf-8")
        result = nfb("participant", "import-scores", tmp_path / "s.csv", "--add", *flags)
        return result, [(s.test, s.timepoint, s.day, s.value) for s in Records().scores()]

    return run


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("id,test,timepoint,value\nB,MoCA,15.01.2025,20\nB,MoCA.,03.04.2025,26", None),
        ("id,test,date,value\nB,ＭｏＣＡ,1/15/2025,20\nB,MoCA,4/3/2025,26", None),
        ("id,MoCA 15.01.2025,MoCA 03.04.2025\nB,20,26", None),
        ("id,date,MoCA\nB,45672,20\nB,45750,26", None),
        ("id,visit,Date,MoCA\nB,x,15 Jan 2025,20\nB,a,3 Apr 2025,26", ("x", "a")),
        ("id,Date pre,MoCA pre,Date post,MoCA post\nB,15.1.25,20,3.4.25,26", ("pre", "post")),
    ],
)
def test_an_import_stores_each_scores_day_under_one_test(imported, text, names):
    days = "2025-01-15", "2025-04-03"
    assert imported(text)[1] == list(zip(["MoCA"] * 2, names or days, days, (20, 26), strict=True))


def test_an_import_refuses_unclear_dates_until_it_is_told(imported):
    text = "id,date,MoCA\nB,03/04/2025,20"
    result, stored = imported(text)
    assert (result.code, stored) == (2, [])
    assert "s.csv:2: '03/04/2025' may mean 3 April 2025 or 4 March 2025" in result.err
    assert "--dates month-first" in result.err
    stored = imported(text, "--dates", "month-first")[1]
    assert stored == [("MoCA", "2025-03-04", "2025-03-04", 20)]
    assert imported(text.replace("date", "Date (MM/DD/YYYY)"))[1] == stored


def test_a_score_stored_under_another_spelling_of_its_day_is_not_doubled(imported, nfb):
    Records().add_participant("B")
    nfb("participant", "score", "B", "MoCA", 20, "--timepoint", "15.01.2025")
    with Records().transaction(write=True) as db:  # as the last release stored it
        db.execute("UPDATE scores SET timepoint = '15.01.2025'")
    assert imported("id,date,moca.\nB,2025-01-15,20")[1] == [
        ("MoCA", "15.01.2025", "2025-01-15", 20)
    ]
    for flag in ("--date", "--timepoint"):
        result = nfb("participant", "score", "B", "MoCA", 26, flag, "03.04.2025")
        assert result.code == 2 and "3 April 2025 or 4 March 2025" in result.err


@pytest.mark.parametrize("command", ["import", "report"])
@pytest.mark.parametrize(
    ("tests", "rows", "words"),
    [(20_000, 2, "20,002 columns"), (990, 600, "500,000 cells"), (301, 2, "301 tests")],
)
def test_a_table_past_a_limit_is_refused(nfb, tmp_path, command, tests, rows, words):
    lines = ["participant,timepoint," + ",".join(f"Item{n}x" for n in range(tests))]
    lines += [f"P{n},pre" + ",1" * tests for n in range(rows)]
    (path := tmp_path / "t.csv").write_text("\n".join(lines), "utf-8")
    if command == "report":
        result = nfb("report", path, "--out", tmp_path / "r.html")
    else:
        result = nfb("participant", "import-scores", path)
    assert result.code == 2 and words in result.err and "limit" in result.err


def test_a_date_against_its_time_point_is_refused_on_every_way_in(imported, nfb, tmp_path):
    Records().add_participant("B")
    score = ("participant", "score", "B", "MoCA", 20, "--timepoint")
    assert nfb(*score, "post", "--date", "2025-04-03").code == 0
    for when in ("15 Jan 2025", "pre", "January 2025", "retest (15.01.2025)"):
        refused = nfb(*score, when, "--date", "2025-06-01")
        assert refused.code == 2 and "1 June 2025" in refused.err
        (table := tmp_path / "t.csv").write_text(
            f"id,timepoint,date,MoCA\nB,{when},2025-06-01,25\nB,post,2025-04-03,20", "utf-8"
        )
        for command in (("participant", "import-scores"), ("report", "--out", tmp_path / "r.html")):
            assert nfb(*command, table).code == 2
    assert len(Records().scores()) == 1


def test_a_contradiction_is_seen_past_a_time_point_between():
    line = PersonTimePoints({"post": "2025-01-01", "spring": "2025-04-01", "pre": "2025-06-01"})
    with pytest.raises(UnclearOrder):
        line.last()


def test_one_day_is_one_time_point_however_it_is_typed(nfb):
    Records().add_participant("B")
    score = ("participant", "score", "B", "MoCA")
    nfb(*score, 20, "--date", "2025-04-03")
    assert "already has MoCA = 20" in nfb(*score, 26, "--timepoint", "3 April 2025").err
    nfb(*score, 26, "--timepoint", "3 April 2025", "--replace")
    assert [(s.timepoint, s.value) for s in Records().scores()] == [("2025-04-03", 26)]
    nfb(*score, "--timepoint", "April 3rd, 2025", "--delete")
    assert not Records().scores()


_YEAR = date.today().year % 100


@pytest.mark.parametrize(
    "names",
    [
        (f"Nov-{_YEAR - 2}", f"Feb-{_YEAR - 1}"),
        ("semaine 6", "mois 3"),
        ("6 semanas", "3 meses"),
        ("hace 2 años", "hace 3 días"),
        ("avant", "après 4 semaines", "après 2 mois"),
    ],
)
def test_a_report_orders_months_and_spans_in_other_words(nfb, tmp_path, names):
    rows = [f"P{p},{name},{10 * n + p * n}" for p in (1, 2, 3) for n, name in enumerate(names)]
    (tmp_path / "t.csv").write_text("\n".join(["id,timepoint,Foo", *rows[::-1]]), "utf-8")
    assert nfb("report", tmp_path / "t.csv", "--out", tmp_path / "r.html").code == 0
    assert "Foo rose" in (tmp_path / "r.html").read_text("utf-8")


def test_only_a_whole_name_tells_which_way_is_better(nfb, tmp_path):
    known = {"MoCA total": "higher", "PHQ-9": "lower", "BDI-II score": "lower"}
    names = ["MMSE errors", "MoCA time (s)", "PHQ improvement", "Conners CPT hits", *known]
    run_fast(simple(), options=SMALL, participant="B")
    for name in names:
        Records().set_score("B", name, "pre", 2)
    nfb("report", "--participant", "B", "--out", tmp_path / "r.html")
    page = re.sub(r"\s*(<[^>]+>\s*)+", "|", (tmp_path / "r.html").read_text("utf-8"))
    for name in names:
        assert f"|{name}|pre: 2|{known.get(name, 'not said')}|" in page
