"""What to tell someone whose source lacks a site that the protocol needs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nfb_app.eeg.channels import Channel
from nfb_app.eeg.choices import cap_remedy, needs_cap
from nfb_app.eeg.errors import listed
from nfb_app.eeg.labels import split_label
from nfb_app.eeg.sites import EARS, site_position
from nfb_app.eeg.source import Finding


def missing_site(what: str, site: str, channels: Sequence[Channel], can_move: bool) -> Finding:
    """`what` says what is needed, and `can_move` whether the protocol has a parameter `site`.

    Mapping is advised only where some channel has no site: elsewhere it would record one
    electrode under the name of another.
    """
    error = partial(Finding, "error", code="site_missing")
    start = f"The protocol needs {what}, which the source lacks."
    labels = listed([channel.label for channel in channels if channel.is_voltage], 32)
    mapping = f"Say which channel is at {site}: in the signal check, or with --map {site}=LABEL."
    if split_label(site.partition("#")[0]) is None:  # a sensor, or a channel called by its label
        return error(f"{start} It has: {labels}.", mapping)
    if needs_cap(channels):
        text = f"The protocol needs {what}, and the source's channels are a cap's pins, not sites."
        return Finding("error", text, cap_remedy(channels))
    sites = [c.site for c in channels if c.site and c.site not in EARS and not c.bad]
    free = [
        c for c in channels if c.type in ("eeg", "exg") and not c.pin and not split_label(c.name)
    ]
    if free:
        return error(f"{start} It has: {labels}.", mapping)
    if not sites:
        text = f"{start} Its channels are differences between electrodes: {labels}."
        return error(
            text, "Train one of these, or record against one reference.", code="site_elsewhere"
        )
    nearest = min(sites, key=lambda other: _distance(site, other))
    remedy = "Choose a protocol for these sites"
    if can_move and site not in EARS:
        remedy += f", or train at one of them; the nearest is {nearest} (--set site={nearest})"
    text = f"{start} It has electrodes at {listed(sites, 32)}."
    return error(text, f"{remedy}.", code="site_elsewhere")


def as_in_a_study(finding: Finding) -> Finding:
    """Gives the finding with a remedy for an operator who can choose neither site nor protocol."""
    if finding.code != "site_elsewhere":
        return finding
    return replace(finding, remedy="The study fixes its sites. Use a cap or device that has them.")


def _distance(one: str, other: str) -> float:
    here, there = site_position(one), site_position(other)
    return math.dist(here, there) if here and there else math.inf
