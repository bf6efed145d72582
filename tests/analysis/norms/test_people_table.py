import pytest

from nfb_app.analysis.norms.people_table import read_people
from nfb_app.analysis.reports.group.table import read_table
from nfb_app.eeg.errors import InputError


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Start (s),Stop (s)", "180,360"),
        ("start_sec,End [s]", "180,360"),
        ("Start time (min),Stop in ms", "3,360000"),
    ],
)
def test_a_stretch_is_read_in_the_unit_of_its_heading(tmp_path, headings, cells):
    path = tmp_path / "t.csv"
    path.write_text(f"id,Age (months),eyes,timepoint,file,{headings}\nP1,252,ec,pre,a.edf,{cells}")
    (normal,), (person,) = read_people(path, "", []), read_table(path, [])
    assert (normal.age, normal.request.start, normal.request.stop) == (21, 180, 360)
    assert (person.jobs["pre"].start, person.jobs["pre"].stop) == (180, 360)
    assert list(person.scores) == ["Age (months)"]


def test_an_unknown_unit_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("id,timepoint,file,Start (samples)\nP1,pre,a.edf,500")
    with pytest.raises(InputError, match=r"the unit in 'Start \(samples\)' is not known"):
        read_table(tmp_path / "t.csv", [])
