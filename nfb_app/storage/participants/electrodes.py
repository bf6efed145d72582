"""Which channel was at which site when a visit ended, for resuming it and for the next visit."""

from collections.abc import Collection, Mapping

from nfb_app.eeg.labels import normalise_name
from nfb_app.storage.sessions.session import Session


def mapping_at_end(session: Session) -> dict[str, str]:
    """Site to label: the mapping that it began with, and the electrodes moved since."""
    ended = session.segments[-1].stream
    moved = {
        now.name: now.label
        for first, now in zip(session.header.stream.channels, ended.channels, strict=True)
        if now.name != first.name and not now.name.endswith("(unused)")
    }
    stayed = set(ended.names) - moved.keys()
    began = session.header.mapping
    return {site: at for site, at in began.items() if normalise_name(site) in stayed} | moved


def with_own_sites(
    device: Mapping[str, str], own: Mapping[str, str], sites: Collection[str]
) -> dict[str, str]:
    """The device's mapping, and a participant's `own` for those of `sites` that it leaves out.

    The device's comes first, since a lead may have been replaced since their last visit.
    """
    mapped = {normalise_name(site) for site in device}
    needed = {at for site, at in device.items() if normalise_name(site) in sites}
    added = {
        site: at
        for site, at in own.items()
        if normalise_name(site) in set(sites) - mapped and at not in needed
    }
    return {site: at for site, at in device.items() if at not in added.values()} | added
