import pytest

from nfb_app import InputError
from nfb_app.eeg.channels import find_channel, make_channels, map_channels
from nfb_app.eeg.labels import normalise_name


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("C3..", "C3"), ("EEG C3-Ref", "C3"), ("EEG_TP9", "TP9"), ("t5", "P7"), ("Poz.", "POz"),
        ("FP1", "Fp1"), ("EEG A2-A1", "A2-A1"), ("Right AUX", "Right AUX"),
    ],
)  # fmt: skip
def test_names_as_real_files_spell_them(label, name):
    assert normalise_name(label) == name


def test_an_earlobe_stands_in_for_a_mastoid_and_a_referenced_site_for_the_site():
    channels = make_channels(["C3-A2", "A1", "F3-C3"])
    assert [find_channel(channels, site) for site in ("C3", "M1", "F3")] == [0, 1, None]


def test_a_mapping_takes_the_site_from_the_channel_that_had_it():
    mapped = map_channels(make_channels(["Cz", "Ch2", "Ch3"]), {"cz": "Ch2", "EMG": "Ch3"})
    assert [(c.name, c.type) for c in mapped][1:] == [("Cz", "eeg"), ("EMG", "emg")]
    assert find_channel(mapped, "Cz") == 1


def test_a_mapping_to_a_missing_label_is_refused():
    with pytest.raises(InputError, match="Did you mean 'Ch2'"):
        map_channels(make_channels(["Ch2"]), {"Cz": "Ch22"})
