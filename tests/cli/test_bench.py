import json

from nfb_app.live.checks import bench


def test_bench_measures_real_sessions_and_leaves_none_behind(nfb, data_dir, monkeypatch):
    monkeypatch.setattr(bench, "PACED_SECONDS", 1.0)
    figures = json.loads(nfb("bench", "--json").out)["figures"]
    assert len(figures) == 4
    assert all(0 < figure["value"] < 1e5 for figure in figures.values())
    replay = figures["replay_speed"]
    assert replay["met"] == (replay["value"] >= 200)
    assert not list(data_dir.rglob("session.json"))
