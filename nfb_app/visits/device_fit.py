"""Which protocols a device can run, told without connecting to it."""

from collections.abc import Collection
from dataclasses import replace

from nfb_app.eeg.channels import find_channel, map_channels
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.labels import normalise_name
from nfb_app.eeg.registry import make_source
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.yaml.document import Problem
from nfb_app.storage.device_settings import DeviceSettings, last_stream, saved_devices


def known_stream(source: str) -> StreamInfo | None:
    """A device's channels with its saved mapping, from its driver or from its last connection.

    None where any protocol may fit: for a simulation, a device that was never connected, or
    one whose channels have no sites yet. It loads the driver, so call it off the GUI thread.
    """
    try:
        saved = saved_devices().get(source, DeviceSettings())
        info = make_source(source, saved.options).describe() or last_stream(source)
        if info is None or info.simulated:
            return None
        mapping = {
            site: label
            for site, label in saved.mapping.items()
            if find_channel(info.channels, label) is not None
        }
        info = replace(info, channels=map_channels(info.channels, mapping))
    except NfbError:
        return None  # the signal check will say what is wrong
    return info if sites_of(info) else None


def sites_of(info: StreamInfo) -> list[str]:
    """The sites at which a stream has an electrode, ears included."""
    return [channel.site for channel in info.channels if channel.site and not channel.bad]


def lacking(protocol: Protocol, info: StreamInfo) -> list[str]:
    """The sites that a protocol needs and a stream lacks; empty if it fits."""
    return Wiring(protocol, info).missing


def set_up_doubts(
    protocol: Protocol, device: StreamInfo | None, own_sites: Collection[str]
) -> list[Problem]:
    """Lists what speaks against a set-up. `own_sites` are those mapped at their last visit."""
    doubts = list(protocol.warnings)
    own = set(map(normalise_name, own_sites))
    needed = lacking(protocol, device) if device else []
    if device and (absent := [site for site in needed if normalise_name(site) not in own]):
        has = ", ".join(sites_of(device)[:12]) or "no channel with a site's name"
        doubts.insert(0, Problem(1, f"The device lacks {', '.join(absent)}. It has {has}."))
    return doubts
