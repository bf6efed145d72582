import time
from contextlib import ExitStack

import numpy as np
import pylsl
import pytest

from nfb_app.drivers.lsl import discovery as lsl_streams
from nfb_app.drivers.lsl.channels import describe
from nfb_app.drivers.lsl.second_stream import Resampler
from nfb_app.drivers.overrides import lay_out
from nfb_app.drivers.timeline import Piece
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.registry import load_driver, make_source
from tests.drivers.lsl.senders import collect, joined, opened, outlet, places, sending, unique


@pytest.fixture
def hasty(monkeypatch):
    """With one stream on offer there is no need to wait for others."""
    monkeypatch.setattr(lsl_streams, "SETTLE", 0.0)


def layout_of(channels, unit="", **metadata):
    columns, notes = describe(outlet(unique(), channels, **metadata).get_info())
    layout = lay_out(columns, "", unit)
    described = zip(layout.channels, layout.scales, strict=True)
    return [(c.name, c.type, scale) for c, scale in described], " ".join([*notes, *layout.notes])


@pytest.mark.parametrize(
    ("metadata", "expected"),
    [
        ({"label": "EEG T5-Ref", "unit": "microvolts", "type": "EEG"}, ("P7", "eeg", 1)),
        ({"name": "c3", "unit": "\u03bcV"}, ("C3", "eeg", 1)),
        ({"type": "Fp1", "unit": "Volts"}, ("Fp1", "eeg", 1e6)),
        ({"label": "Cz", "unit": "0", "type": "eeg"}, ("Cz", "eeg", 1e6)),
        ({"label": "X", "unit": "-3", "type": "eog"}, ("X", "eog", 1e3)),
        ({"label": "STI", "unit": "0", "type": "stim"}, ("STI", "trigger", 1)),
        ({"label": "Right AUX", "unit": "microvolts", "type": "EEG"}, ("Right AUX", "misc", 1)),
        ({"label": "Cz", "unit": "uV", "scaling_factor": "0.1"}, ("Cz", "eeg", 0.1)),
    ],
)
def test_metadata_is_read_in_the_spellings_of_real_outlets(metadata, expected):
    assert layout_of([metadata]) == ([expected], "")


def test_doubtful_metadata_is_noted_and_the_unit_can_be_overridden():
    channels, notes = layout_of([{"label": "Cz", "unit": "mV"}], count=2)
    assert channels == [("Ch1", "eeg", 1e3), ("Ch2", "eeg", 1e3)]
    assert "describes 1 channels but sends 2" in notes
    assert layout_of([{"label": "Cz"}, "TRIGGER"], "mV") == (
        [("Cz", "eeg", 1e3), ("TRIGGER", "trigger", 1)], "",
    )  # fmt: skip


@pytest.mark.parametrize(("form", "limit"), [("int16", 16383.5), ("int32", None)])
def test_integers_are_scaled_and_a_backlog_is_pulled_whole(hasty, form, limit):
    name = unique()
    out = outlet(name, [], count=2, form=form)
    source = make_source(f"lsl:{name}", {"unit": "0.5", "channels": "C3,C4"})
    counts = np.arange(-3000, 3000).reshape(-1, 2)
    out.push_chunk(counts[:5])  # from before the session
    with opened(source) as info:
        assert source.read(0.01).data.shape == (0, 2)
        out.push_chunk(counts)
        while source._inlet._inlet.samples_available() < len(counts):
            time.sleep(0.01)
        assert np.array_equal(source.read(0.0).data, counts / 2)
    assert info.names == ["C3", "C4"] and info.channels[0].limit_uv == limit


def test_streams_are_listed_and_chosen_by_name_id_or_type_but_never_guessed(monkeypatch):
    name = unique()
    with ExitStack() as stack:
        stack.enter_context(sending(name, source_id="left"))
        stack.enter_context(sending(name, source_id="right"))
        stack.enter_context(sending('Bob\'s "box"', kind="EMG"))
        listed = [device.source for device in load_driver("lsl").discover()]
        assert sorted(listed) == ['lsl:Bob\'s "box"', "lsl:left", "lsl:right"]
        with pytest.raises(InputError, match=r"Several .*id (left|right).*id (left|right)"):
            make_source("lsl").open()
        directory = lsl_streams.Directory()
        offered = directory.wait_for(lambda found: found if len(found) == 3 else [])
        directory.close()
        for text, count in [("left", 1), ("emg", 1), ('bob\'s "box"', 1), (name, 2), ("x", 0)]:
            assert len(lsl_streams.called(offered, text)) == count
        monkeypatch.setattr(lsl_streams, "SEARCH", 1.0)
        with pytest.raises(SourceError, match=f"'absent' was found.*Found: .*{name}"):
            make_source("lsl:absent").open()


def test_a_dead_stream_does_not_hide_a_live_one():
    name = unique()
    with sending(name):
        dead, source = outlet(name, ["C3", "C4"]), make_source(f"lsl:{name}")
        with opened(source):
            assert collect(source, 8)
    del dead


def test_a_restarted_outlet_is_found_again_but_never_another_amplifier(hasty, monkeypatch):
    name = unique()
    source = make_source("lsl")
    with ExitStack() as stack:
        stack.callback(source.close)
        with sending(name):
            source.open()
        with pytest.raises(SourceError, match="has ended"):
            collect(source)
        stack.enter_context(sending(name, source_id="the neighbour's"))
        with monkeypatch.context() as patch, pytest.raises(SourceError, match=name):
            patch.setattr(lsl_streams, "SEARCH", 0.8)
            source.open()
        stack.enter_context(sending(name))
        assert source.open().details["source id"] == f"id-{name}"


def test_a_stream_with_no_rate_needs_one(hasty):
    name = unique()
    out = outlet(name, ["Cz"], rate=0)
    with pytest.raises(InputError, match="--rate"):
        make_source(f"lsl:{name}").open()
    source = make_source(f"lsl:{name}", {"rate": "200", "timestamps": "ignore"})
    with opened(source) as info:
        out.push_chunk(np.ones((4, 1)), 1.0)
        assert info.rate == 200 and collect(source, 4)[-1].age == 0


def test_late_samples_have_their_age_and_skipped_ones_are_a_loss(hasty):
    name = unique()
    source = make_source(f"lsl:{name}")
    with sending(name, options={"shift": -2.0, "skip": range(560, 600)}), opened(source):
        chunks = collect(source, until=lambda got: got[-1].data[-1, 0] > 680)
    data, [(_, seconds)] = joined(chunks), places(chunks)[0]
    assert np.diff(data[:, 0]).max() == 41 and seconds == pytest.approx(40 / 256, abs=0.01)
    assert 2.0 <= chunks[-1].age < 3


def test_markers_land_on_their_sample_whether_early_late_or_from_a_stream_that_starts_later():
    name, start = unique(), []

    def signal(index, times):
        start[:] = [times[0] - index[0] / 256]
        return np.c_[index, index]

    words = outlet(game := unique(), ["text"], rate=0, kind="Unity", form="string")
    source = make_source(f"lsl:{name}", {"markers": game})
    with sending(name, signal=signal), opened(source):
        chunks = collect(source, 32)
        now = int(chunks[-1].data[-1, 0])
        words.push_sample(["später".encode("cp1252")], start[0] + (now - 20) / 256)
        words.push_sample(["früh"], start[0] + (now + 60) / 256)
        codes = outlet(f"{name}-Markers", ["code"], rate=0, kind="Markers", form="int32")
        chunks += collect(source, until=lambda _: codes.have_consumers())
        codes.push_sample([769], start[0] + (now + 5) / 256)
        chunks += collect(source, until=lambda got: len(places(chunks + got)[1]) == 3)
    found = {text: joined(chunks)[sample, 0] - now for sample, text in places(chunks)[1]}
    assert found == {"später": -20, "früh": 60, "769": 5}


def wave(_, times):
    return 100 * np.sin(2 * np.pi * 20 * times)[:, None]


def test_a_second_stream_is_aligned_and_its_failure_does_not_stop_the_eeg(hasty):
    first, second = unique(), unique()
    source = make_source(f"lsl:{first}", {"second": second, "second_wait": "0.5"})
    emg = {"channels": [{"unit": "mV"}], "signal": wave, "rate": 1000, "kind": "EMG"}
    with sending(first, ["C3"], wave), ExitStack() as stack:
        with sending(second, **emg):
            info = stack.enter_context(opened(source))
            both = joined(collect(source, 400))[-100:]
        chunks = collect(source, until=lambda got: np.isnan(got[-1].data[:, 1]).all())
        with sending(second, **emg):
            chunks += collect(source, until=lambda got: np.isfinite(got[-1].data).all())
    assert [(c.name, c.type) for c in info.channels] == [("C3", "eeg"), ("EMG 1", "emg")]
    assert both[:, 1] / 1000 == pytest.approx(both[:, 0], abs=4)  # 0.3 ms
    assert np.isfinite(joined(chunks)[:, 0]).all() and places(chunks)[0] == []


def test_resampling_keeps_out_aliases_holds_codes_and_marks_what_is_missing():
    times = np.arange(40_000) / 1000
    data = np.c_[np.sin(2 * np.pi * 30 * times), np.sin(2 * np.pi * 250 * times), times // 1]
    resampler = Resampler(1000, 256, [True, True, False])
    for start in range(0, 39_000, 500):
        resampler.add(Piece(data[start : start + 500], 0.0, start / 1000, 0.0))
    resampler.add(Piece(data[39_500:], 0.5, 39.5, 0.0))
    wanted = 37 + np.arange(480) / 256
    values = resampler.at(wanted)
    assert values[:, 0] == pytest.approx(np.sin(2 * np.pi * 30 * wanted), abs=0.01)
    assert abs(values[:, 1]).max() < 0.01 and np.array_equal(values[:, 2], wanted // 1)
    assert np.isnan(resampler.at(np.array([1.0, 39.2, 40.1]))).all()


def test_the_installed_liblsl_is_checked(monkeypatch):
    monkeypatch.setattr(pylsl, "library_version", lambda: 114)
    [finding] = load_driver("lsl").diagnose()
    assert finding.severity == "error" and "1.14" in finding.text
