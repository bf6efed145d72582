"""Study files with arms of their own, periods, days, questionnaires and a primary outcome."""

import unicodedata

import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import load_study
from tests.studies import ACTIVE_CONTROL, CROSSOVER, OTHER, STUDY, TWO_SITES, write_study
from tests.support import SIMPLE

A, C, S = ACTIVE_CONTROL, CROSSOVER, TWO_SITES
DRAW = "{draw: [[4, 7], [15, 18], [20, 23]], each: visit}"
FAULTS = [
    (A, "up: {}", "up: 2", r"no arm 'up'"),
    (A, "up: {}", "up: {parameters: {abov: 1}}", r"Did you mean 'above'"),
    (A, "up: {}", "up: {feedback: sham, train: other.yaml}", r"protocol of its donors"),
    (A, ", each: visit", "", r"'each' is missing"),
    (A, "[15, 18]", "[18, 15]", r"must be below"),
    (A, DRAW, "{peak: [4, 8], site: Cz, at: post, plus: [-1, 1]}", r"one earlier assessment"),
    (A, DRAW, "{peak: [4, 8], at: pre}", r"needs a `site`"),
    (A, DRAW, "{feature: x, at: pre, plus: [-1, 1]}", r"has no feature 'x'"),
    (A, "randomisation:", "publish: true\nrandomisation:", r"Remove `publish`"),
    (A, "timepoint: pre}", "timepoint: pre, window: 2}", r"need a `day`"),
    (A, "timepoint: pre}", "timepoint: pre, day: 1.5}", r"whole number"),
    (A, "timepoint: pre}", "timepoint: pre, day: 1 month}", r"not a number of days"),
    (A, "timepoint: pre}", "timepoint: pre, period: 1}", r"Only a study with `crossover`"),
    (A, "ask: sleep, timepoint: pre", "ask: slep, timepoint: pre", r"Did you mean 'sleep'"),
    (A, "scale: [0, 9]", "scale: [9, 0]", r"lowest, highest"),
    (A, "text: true", "text: true, reversed: true", r"can be reversed"),
    (A, "    questions:", "    sums: {all: [remark]}\n    questions:", r"no question with points"),
    (A, "after: post", "after: pots", r"time point 'pots'"),
    (A, "before: pre, after: post", "before: post, after: pre", r"order of their visits"),
    (A, "score: sleep", "score: sleep total", r"has no sum"),
    (A, "score: sleep", "feature: alpha", r"has no feature 'alpha'"),
    (A, "better: higher, ", "", r"'better' is missing"),
    (C, "donors: up", "donors: down", r"`donors` is one of up"),
    (C, "[sham, up]]", "[up, sham]]", r"different sequences"),
    (C, "[sham, up]]", "[up, up]]", r"both orders"),
    (C, "period: 2, ", "", r"every training visit its `period`"),
    (C, "after: [one, two]", "after: two", r"for each period"),
    (S, ", compare: [easy, sham]", "", r"Name two arms"),
    (S, "pilots: 1", "open_label: true", r"sham must be blind"),
]


@pytest.mark.parametrize(("text", "old", "new", "message"), FAULTS, ids=[f[3] for f in FAULTS])
def test_a_fault_is_named(tmp_path, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=message) as fault:
        load_study(write_study(tmp_path, text.replace(old, new)))
    assert str(fault.value).startswith(f"{tmp_path / 'study.yaml'}:")


def test_check_says_what_cannot_be_hidden_and_nothing_where_all_can(tmp_path):
    assert load_study(write_study(tmp_path, S)).leaks() == []
    path = write_study(tmp_path, A)
    [electrodes] = load_study(path).warnings()
    assert electrodes.startswith("Not hidden at visit 2: The electrodes differ")
    (tmp_path / "other.yaml").write_text(OTHER.replace("sound: beep", "screen: flight"), "utf-8")
    assert "The screens, texts or sounds differ" in load_study(path).warnings()[0]
    path.write_text(A + "open_label: true\n", "utf-8")
    assert (load_study(path).blind, load_study(path).warnings()) == (False, [])


def test_sums_reverse_items_and_are_missing_with_an_open_question(tmp_path):
    text = A.replace("scale: [0, 9]", "scale: [1, 5]").replace(
        "      remark:",
        "      pills: {ask: Pills?, choices: {never: 0, some: 1, many: 4}, reversed: true}\n"
        "      remark:",
    )
    sleep = load_study(write_study(tmp_path, text)).questionnaires["sleep"]
    answers = sleep.checked({"rested": " 2", "awake": "1", "pills": "SOME", "remark": ""})
    assert sleep.add_up("sleep", answers) == {"sleep": 2 + 5 + 3}
    assert sleep.add_up("sleep", {"rested": "2", "awake": "1"}) == {"sleep": None}
    with pytest.raises(InputError, match="Choose from: 1, 2, 3, 4, 5"):
        sleep.checked({"rested": "0"})


def test_one_arm_alone_is_allowed(tmp_path):
    design = load_study(write_study(tmp_path, A[: A.index("  other:")] + A[A.index("visits:") :]))
    assert (design.groups, design.blind, design.primary.analysis) == ({"up": 1}, False, "change")


def test_a_western_code_page_opens_as_a_protocol_would(tmp_path):
    path = write_study(tmp_path)
    path.write_bytes(f"{S}title: Étude contrôlée Zürich\n".encode("cp1252"))
    design = load_study(path)
    assert design.title == "Étude contrôlée Zürich"
    path.write_text(unicodedata.normalize("NFD", design.text), "utf-8")  # as macOS may compose it
    assert load_study(path).hash == design.hash


@pytest.mark.parametrize(
    ("change", "warned"),
    [(("[8, 12]", "[4, 7]"), True), (("Pz", "Cz"), True), (("beep", "tone"), False)],
)
def test_a_primary_feature_that_means_something_else_in_each_arm(tmp_path, change, warned):
    (tmp_path / "control.yaml").write_text(SIMPLE.replace(*change), "utf-8")
    text = STUDY.replace("[real, sham]", "{up: {}, control: {train: control.yaml}}")
    text += "primary: {feature: height, better: higher, after: visit 2}\n"
    warnings = load_study(write_study(tmp_path, text)).warnings()
    assert any("is not measured alike in up and control" in one for one in warnings) == warned
