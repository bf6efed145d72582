"""Text in any encoding, through the commands that read it."""

import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.eeg.text import field_text, read_text
from nfb_app.storage.participants.records import Records
from tests.studies import STUDY, write_study
from tests.support import SIMPLE

WORDS = [("Спасибо", "cp1251"), ("アルファ", "cp932"), ("Złość", "cp1250")]


@given(st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Cf"]), max_size=12))
def test_unicode_is_never_taken_for_a_code_page(text):
    for encoding in ("utf-8", "utf-16"):
        assert field_text(text.encode(encoding)) == text


@pytest.mark.parametrize("text", ["µV", "°C", "später", "ÄÖÜ", "£$%^&*", "“Škoda’s” – Œuvre… ‹é›"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_short_and_odd_texts_are_read_as_written(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_text(text, encoding)
    assert read_text(tmp_path / "a.txt", 200) == text


@pytest.mark.parametrize(("word", "encoding"), WORDS)
def test_scores_protocols_and_studies_take_a_named_encoding(tmp_path, nfb, word, encoding):
    table, protocol, study = tmp_path / "s.csv", tmp_path / "p.yaml", write_study(tmp_path)
    table.write_text(f"id,{word}\nP1,3\n", encoding)
    protocol.write_text(SIMPLE.replace("Hello", word), encoding)
    study.write_text(f"{STUDY}title: {word}\n", encoding)
    for command in (
        ("participant", "import-scores", table, "--dry-run"),
        ("check", protocol),
        ("study", "check", study),
    ):
        assert "--encoding" in nfb(*command).err  # never assumed in silence
        named = nfb(*command, "--encoding", encoding)
        assert named.code == 0 and "--encoding" not in named.err
        assert word in named.out or command[0] == "check"
    nfb("participant", "import-scores", table, "--add", "--encoding", encoding)
    assert [score.test for score in Records().scores()] == [word]
    assert not os.environ["NFB_ENCODING"]


@pytest.mark.parametrize(
    ("word", "encoding", "flags"),
    [("geöffnet", "utf-8", ()), ("geöffnet", "cp1252", ()), ("geöffnet", "utf-16", ())]
    + [(word, encoding, ("--encoding", encoding)) for word, encoding in WORDS],
)
def test_a_marker_far_down_a_table_of_samples(tmp_path, nfb, word, encoding, flags):
    rows = [f"{n % 17}.25,{n % 13}.5,{word * (n == 9000)}\n" for n in range(9100)]
    (path := tmp_path / "e.csv").write_text("Cz,Pz,marker\n" + "".join(rows), encoding)
    found = json.loads(nfb("info", path, "--rate", 250, "--unit", "uV", "--json", *flags).out)
    assert [note["text"] for note in found["annotations"]] == [word]


@pytest.mark.parametrize("name", ["klingon", "hex", "rot13"])
def test_an_unknown_encoding_is_refused(nfb, name):
    refused = nfb("check", "smr", "--encoding", name)
    assert refused.code == 2 and "no encoding of text" in refused.err


def test_utf_16_without_its_mark_is_refused(tmp_path, nfb):
    (tmp_path / "p.yaml").write_text(SIMPLE.replace("Hello", "Schön"), "utf-16-le")
    assert "no mark (BOM). Save it as UTF-8" in nfb("check", tmp_path / "p.yaml").err
