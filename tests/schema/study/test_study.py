import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import Design, load_study, shipped_studies
from tests.studies import STUDY, write_study


@pytest.mark.parametrize("name", shipped_studies())
def test_a_shipped_study_loads_without_warnings_and_survives_freezing(name):
    design = load_study(name)
    if name in ("example", "three-arms"):
        assert len(design.visits) == 4
    # An EMG arm cannot be hidden altogether, and its file says so.
    assert design.warnings() == (design.leaks() if name == "scp-against-emg" else [])
    frozen = Design.from_json(design.to_json())
    assert (frozen, frozen.hash) == (design, design.hash)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", r":1: .*Update nfb-app"),
        ("sham]", "shame]", r":3: .*Did you mean 'sham'"),
        ("[real, sham]", "[sham, no training]", r":3: .*needs the arm 'real'"),
        ("sham]", "no-training]", r"no_training needs a visit with `assess`"),
        ("[2]", "[3]", r":4: .*multiple of 2"),
        ("[2]", "[2], strata: {sex: [f, F]}", r":4: .*given twice"),
        ("simple.yaml", "missing.yaml", r":6: .*missing.yaml"),
        ("trials: 2", "trails: 2", r":6: .*trails"),
        ("repeat: 2", "repeat: 501", r":6: "),
        ("name:", "nmae:", r":2: .*Did you mean 'name'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_study(write_study(tmp_path, STUDY.replace(old, new)))


def test_the_hash_follows_what_the_study_does_and_not_how_it_is_saved(tmp_path):
    path = write_study(tmp_path)
    first = load_study(path).hash
    path.write_bytes(f"# Étude\n{STUDY}".replace("\n", "\r\n").encode("utf-16"))
    assert load_study(path).hash == first
    protocol = tmp_path / "simple.yaml"
    protocol.write_text(protocol.read_text("utf-8").replace("[8, 12]", "[8, 13]"), "utf-8")
    assert load_study(path).hash != first


def test_levels_that_look_like_numbers_are_names(tmp_path):
    text = STUDY.replace("[2]", "[2], strata: {site: [1, 2], smokes: [yes, no]}")
    design = load_study(write_study(tmp_path, text))
    assert design.strata == {"site": ("1", "2"), "smokes": ("yes", "no")}
    assert design.pilots == 4
