"""The released names of `statistics/channel_screen.py`, which users' scripts import."""

from nfb_app.analysis.statistics.channel_screen import Screen, lempel_ziv_screen

__all__ = ["Screen", "lempel_ziv_screen"]
