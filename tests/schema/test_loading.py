import codecs
import textwrap
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app import InputError, load_protocol
from nfb_app.schema.loading import parse_protocol, restore_protocol, shipped_protocols
from tests.support import SIMPLE


def problems(text, **parameters):
    with pytest.raises(InputError) as caught:
        parse_protocol(text, parameters, name="p.yaml")
    return str(caught.value).splitlines()


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("window:", "windw:", 7, "Did you mean 'window'?"),
        ("features:", "featurs:", 6, "Did you mean 'features'?"),
        ("band_power: eeg", "band_power: egg", 7, "Did you mean 'eeg'?"),
        ("z(alpha)", "z(alpah)", 8, "Did you mean 'alpha'?"),
        ("z(alpha)", "lgo(alpha)", 8, "Did you mean 'log'?"),
        ("feature: height", "feature: hight", 10, "Did you mean 'height'?"),
        ("$trials", "$trails", 14, "Did you mean 'trials'?"),
        ("sound: beep", "screen: flihgt", 17, "Did you mean 'flight'?"),
        ("window: 1 s", "window: 1", 7, "with a unit"),
        ("[8, 12]", "[12, 8]", 7, "below the second"),
        ("name: Simple", "name: Simple\nname: Other", 3, "given twice (first on line 2)"),
        ("  eeg: {", "\teeg: {", 5, "tab"),
        ("format: 1", "format: 2", 1, "Update nfb-app"),
        ("repeat: $trials", "repeat: 1000000000", 14, "1000"),
        ("  - baseline: {duration: $baseline}\n", "", 16, "needs a baseline"),
        ("text: Hello", "text: !!python/object/apply:os.getcwd []", 12, "Tags"),
    ],
)
def test_a_mistake_is_given_with_file_line_and_remedy(old, new, line, words):
    found = problems(SIMPLE.replace(old, new))
    assert any(p.startswith(f"p.yaml:{line}: ") and words in p for p in found), found


def test_every_mistake_is_reported_at_once_and_none_twice():
    text = SIMPLE.replace("window:", "windw:").replace("feature: height", "feature: hight")
    found = problems(text.replace("sound: beep", "sound: bep"))
    assert [int(problem.split(":")[1]) for problem in found] == [7, 10, 17]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
    ],
)
def test_any_usual_encoding_loads_the_same(tmp_path, save):
    text = SIMPLE.replace("Hello", "Schön ruhig – 5 µV")
    (tmp_path / "p.yaml").write_bytes(save(text))
    loaded = load_protocol(tmp_path / "p.yaml")
    assert loaded.model_dump() == parse_protocol(text).model_dump()
    assert loaded.schedule[0].instruction.text == "Schön ruhig – 5 µV"


def test_an_alias_bomb_is_refused_at_the_stated_limit():
    layers = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    assert "limit of 20,000" in problems("\n".join(["a0: &a0 [x]", *layers]))[0]


def test_an_oversized_file_is_refused_unread(tmp_path):
    (tmp_path / "p.yaml").write_text(SIMPLE + "#" * 200_000, "utf-8")
    with pytest.raises(InputError, match="128"):
        load_protocol(tmp_path / "p.yaml")


def test_nested_repeats_are_refused_without_being_expanded():
    step = "{rest: {duration: 1 s}}"
    for _ in range(5):
        step = f"{{repeat: 1000, steps: [{step}]}}"
    assert "10,000 steps" in problems(f"format: 1\nname: x\nschedule: [{step}]")[0]


def test_parameters_are_set_from_text_or_values():
    protocol = load_protocol("alpha-up", {"baseline": "30s", "blocks": "2", "mains": 60})
    assert protocol.schedule[1].baseline.duration == (30,)
    assert protocol.schedule[3].repeat == 2
    assert protocol.filters.notch == "60"
    assert load_protocol("alpha-up", {"sites": "o1,O2"}).sites == ("O1", "O2")


def test_a_wrong_parameter_is_named():
    assert "Did you mean 'baseline'?" in problems(SIMPLE, basline="1 s")[0]
    assert "parameter 'baseline'" in problems(SIMPLE, baseline="soon")[0]


@pytest.mark.parametrize(
    "text", ["Pz,0.5\nO1,-1\n", "Site;Weight\r\nPZ;0,5\r\n\r\n o1 ;-1\r\n", "Pz\t0.5\nO1\t−1"]
)
def test_weights_come_from_a_file_and_stay_in_the_protocol(tmp_path, text):
    (tmp_path / "w.csv").write_text(text, "utf-8")
    protocol = load_protocol("alpha-up", {"weights": tmp_path / "w.csv"})
    (tmp_path / "w.csv").unlink()
    stored = restore_protocol(protocol.model_dump(mode="json"))
    assert stored.signals["back"].weights == {"Pz": 0.5, "O1": -1}


@pytest.mark.parametrize("name", shipped_protocols())
def test_a_shipped_protocol_has_a_baseline_parameter_and_survives_storage(name):
    protocol = load_protocol(name, {"baseline": "30s"})
    assert protocol.summary
    assert all(parameter.help for parameter in protocol.parameters.values())
    assert restore_protocol(protocol.model_dump(mode="json")).model_dump() == protocol.model_dump()


def test_the_left_hand_mirrors_sensors_and_video():
    left = load_protocol("imagined-imitation", {"hand": "left"})
    assert left.place(left.signals["CP3"].site) == "CP4"
    assert left.display.mirror


_ODD = ["", "[]", "{}", "null", "-1", "1e999", ".nan", "true", "[[1]]", "{a: b}", "$x", "*a", "0 s"]


@given(st.data())
def test_no_edit_of_a_protocol_gives_anything_but_a_protocol_or_its_problems(data):
    name = data.draw(st.sampled_from(["imagined-imitation", "mi-path", "scp"]))
    lines = load_protocol(name).text.splitlines()
    for _ in range(3):
        at = data.draw(st.integers(0, len(lines) - 1))
        lines[at] = f"{lines[at].partition(':')[0]}: {data.draw(st.sampled_from(_ODD))}"
    try:
        assert parse_protocol("\n".join(lines), name="p").schedule
    except InputError as error:
        assert all(line.startswith("p:") for line in str(error).splitlines())


def test_the_manuals_example_is_a_protocol():
    page = (Path(__file__).parents[2] / "docs" / "protocol-language.md").read_text("utf-8")
    whole, trial = (part.split("```")[0] for part in page.split("```yaml\n")[1:])
    assert len(parse_protocol(whole + textwrap.indent(trial, "  ")).schedule) == 3


def test_a_faulty_first_weight_is_not_taken_for_a_heading(tmp_path):
    (tmp_path / "w.csv").write_text("site,weight\nPz,n/a\nO1,1\n", "utf-8")
    with pytest.raises(InputError, match="line 2"):
        load_protocol("alpha-up", {"weights": tmp_path / "w.csv"})
