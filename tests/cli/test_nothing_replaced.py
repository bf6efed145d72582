"""No command replaces a file that the user did not name."""

import pytest

from nfb_app.eeg.errors import InputError
from nfb_app.visits.saved_cards import save_card
from tests.norms import resting, save_edf


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def mapped(nfb, tmp_path):
    def run(name, seed, *more):
        file = save_edf(tmp_path / f"{seed}.edf", resting(seed)[:, :1], ["Pz-LE"])
        return nfb("map", file, "--eyes=open", "--out", tmp_path / "out" / name, *more)

    return run


def test_a_map_replaces_only_the_page_that_is_named_with_its_own_numbers(mapped, tmp_path):
    assert mapped("rep.html", 1).code == 0
    first = contents(folder := tmp_path / "out")
    for name, spared in (("rep.pdf", "rep.html"), ("rep.htm", "rep-numbers.csv")):
        refused = mapped(name, 2)
        assert refused.code == 2 and spared in refused.err and contents(folder) == first
    assert "something else" in mapped("rep.html", 2).err and contents(folder) == first
    assert mapped("rep.html", 1, "--stop=25").code == 0
    assert all(content != first[name] for name, content in contents(folder).items())

    with (folder / "rep-numbers.csv").open("a") as table:
        table.write("my own sum,42\n")
    edited = contents(folder)
    assert "rep-numbers.csv" in mapped("rep.html", 1).err and contents(folder) == edited


def test_a_pdf_that_exists_is_refused_before_a_page_is_written(mapped, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "rep.pdf").write_bytes(b"mine")
    assert mapped("rep.pdf", 1).code == 2 and contents(tmp_path / "out") == {"rep.pdf": b"mine"}


def test_a_card_replaces_only_the_card_of_its_own_name():
    card = save_card("smr", {"site": "C4"}, "SMR 1.5")
    with pytest.raises(InputError, match=r"replace the card 'SMR 1\.5'"):
        save_card("smr", {"site": "C3"}, "SMR 1-5", replace=True)
    assert "C4" in card.read_text("utf-8")
    assert save_card("smr", {"site": "P3"}, "smr 1.5", replace=True) == card
