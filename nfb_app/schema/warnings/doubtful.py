"""Values that have an effect, but most likely another one than was meant."""

import math
import re
from collections.abc import Sequence

from nfb_app.eeg.errors import suggest
from nfb_app.schema.formula import formula
from nfb_app.schema.protocol.checks import Found
from nfb_app.schema.protocol.derivation import electrode, parse_site
from nfb_app.schema.protocol.feature import USUAL_ALPHA_PEAK, Feature
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.signals import Filters
from nfb_app.schema.warnings.fault import Fault
from nfb_app.schema.warnings.formulas import all_formulas
from nfb_app.schema.yaml.document import Location

_FARTHEST_FROM_PEAK = 5.0  # Hz; a band that starts further up was written in plain hertz
HIGHEST_DC_CORNER = 0.05  # Hz; a higher high-pass takes most of a shift away within seconds
_SHORTEST_BLINK_CALIBRATION = 3.0
_FILLED_IN = ("level", "mean_level", "points", "block", "blocks")


def doubtful_values(protocol: Protocol) -> Found:
    for part in (_sites, _features, _peaks, _thresholds, _formulas, _steps):
        yield from part(protocol)


def _sites(protocol: Protocol) -> Found:
    for name, signal in protocol.signals.items():
        where = ("signals", name)
        yield from _site_list((*where, "sites"), signal.sites or (), len(signal.sites or ()) > 1)
        yield from _site_list((*where, "laplacian"), signal.laplacian, True)
        yield from _site_list((*where, "site"), [signal.site] if signal.site else (), False)
        yield from _site_list((*where, "reference"), signal.reference, False)
        yield from _site_list((*where, "weights"), list(signal.weights or ()), False)
        if signal.bipolar and signal.bipolar[0] == signal.bipolar[1]:
            text = f"{signal.bipolar[0]} minus itself is nothing. Choose two electrodes."
            yield (*where, "bipolar"), Fault(text)
        elif signal.sites and set(signal.sites) in ({*signal.reference}, {*signal.laplacian}):
            yield (
                where,
                Fault("These sites minus themselves are nothing. Choose another reference."),
            )
        else:
            yield from _site_list((*where, "bipolar"), signal.bipolar or (), False)
    if protocol.decoder:
        yield from _site_list(("decoder", "sites"), protocol.decoder.sites, True)


def _site_list(where: Location, sites: Sequence[str], optional: bool) -> Found:
    """An `optional` site that the source lacks is left out, so a slip of the pen goes unseen."""
    for index, site in enumerate(sites):
        try:
            known = all(map(electrode, parse_site(site).electrodes))
        except ValueError as error:
            yield (*where, index), str(error)
            continue
        meant = electrode(re.sub(r"(?<!1)0", "O", site)) or electrode(
            re.sub(r"(\D)\1", r"\1", site)
        )
        if site in sites[:index]:
            yield (*where, index), f"{site} is listed twice. Remove one."
        elif not known and (optional or meant):
            result = "is left out" if optional else "stops the session"
            hint = f" Did you mean '{meant}'?" if meant else ""
            text = f"'{site}' is no 10-10 site. It {result} unless a channel has that name.{hint}"
            yield (*where, index), text


def _features(protocol: Protocol) -> Found:
    filters = protocol.filters
    if filters.highpass and filters.lowpass and filters.lowpass <= filters.highpass:
        text = "The low-pass is not above the high-pass, so little is left."
        yield ("filters", "lowpass"), Fault(text)
    for name, feature in protocol.features.items():
        where = ("features", name)
        yield from (((*where, key), text) for key, text in feature.cautions())
        if text := _filtered_away(feature, filters):
            yield (*where, "band"), text
        band = feature.written_band if feature.follows_peak else None
        if band and band[0] > _FARTHEST_FROM_PEAK:
            low, high = (USUAL_ALPHA_PEAK + edge for edge in band)
            text = (
                f"This band is counted from the alpha peak, so it lies near {low:g}-{high:g} Hz. "
                "For the 2 Hz above the peak, write [0, 2]."
            )
            yield (*where, "band"), text
        if band and 0.5 <= band[0] < band[1] < 1.5:
            text = "This band is in Hz above the alpha peak, not in multiples of it. Try [-2, 2]."
            yield (*where, "band"), text
        lag = round(feature.lag / protocol.update) * protocol.update
        if not math.isclose(lag, feature.lag, abs_tol=1e-9):
            text = (
                f"The lag will be {lag * 1000:g} ms, a whole number of updates. For "
                f"{feature.lag * 1000:g} ms, choose an `update` that goes into it."
            )
            yield (*where, "lag"), text


def _filtered_away(feature: Feature, filters: Filters) -> str:
    high, low = filters.highpass or 0.0, filters.lowpass or math.inf
    remedy = "Write `filters: {highpass: off}`."
    if feature.kind == "potential" and high > HIGHEST_DC_CORNER:
        return Fault(f"The {high:g} Hz high-pass filter removes slow potentials. {remedy}")
    if (band := feature.written_band) is None:
        return ""
    middle = sum(band) / 2 + (USUAL_ALPHA_PEAK if feature.follows_peak else 0)
    if middle < high:
        return Fault(f"The {high:g} Hz high-pass filter removes most of this band. {remedy}")
    if middle > low:
        return Fault(f"The {low:g} Hz low-pass filter removes most of this band. Raise `lowpass`.")
    mains = {"auto": (50, 60), "50": (50,), "60": (60,), "off": ()}[filters.notch]
    if any(abs(middle - hum) < 2 for hum in mains) and band[1] - band[0] <= 8:
        return "The mains filter can remove most of this band. Move the band, or set `notch`."
    return ""


def _peaks(protocol: Protocol) -> Found:
    peak = protocol.alpha_peak
    counted = {name: f.signal for name, f in protocol.features.items() if f.follows_peak}
    if not counted or peak.value is not None:
        return
    if len(set(counted.values())) > 1 and not peak.signals:
        signals = ", ".join(dict.fromkeys(map(str, counted.values())))
        text = (
            "Each signal finds an alpha peak of its own, so these features train different "
            f"bands. To share one, add `alpha_peak: {{signals: [{signals}]}}`."
        )
        yield ("features", next(iter(counted)), "relative_to"), text
    baselines = [where for where, phase, _ in protocol.periods() if phase == "baseline"]
    if len(baselines) > 1 and peak.baseline is None:
        text = (
            "This baseline looks for the alpha peak again. Say which one finds it, such as with "
            "`alpha_peak: {baseline: first}`."
        )
        yield baselines[1], text


def _thresholds(protocol: Protocol) -> Found:
    for index, rule in enumerate(protocol.reward):
        where = ("reward", index, "above" if rule.above else "below", "baseline_percentile")
        percentile = formula(rule.threshold.baseline_percentile or "50")
        if 0 < (value := percentile({"level": protocol.difficulty.start})) < 1:
            text = f"A percentile is from 0 to 100. For {value:.0%}, write {100 * value:g}."
            yield where, Fault(text)


def _formulas(protocol: Protocol) -> Found:
    found = all_formulas(protocol)
    started = {used for where, one in found if where[0] == "features" for used in one.remembered}
    measured = any(phase == "baseline" for _, phase, _ in protocol.periods())
    for where, one in found:
        if not one.names and math.isnan(one({})):
            yield where, Fault("This formula never has a value. Check it for a division by zero.")
        for function, name in sorted(one.remembered - started):
            if function == "at_start":
                text = f"at_start({name}) has a value only in a feature. Make one for it."
                yield where, text
        if one.needs_baseline and not measured:
            yield where, "This formula needs a baseline, and the schedule has none."


def _steps(protocol: Protocol) -> Found:
    most: dict[str, float] = {}
    for _, phase, period in protocol.periods():
        name = protocol.task_of(phase, period) or ""
        most[name] = max(most.get(name, 0), max(period.duration, default=math.inf))
    for where, phase, period in protocol.periods():
        name = protocol.task_of(phase, period) or ""
        task, longest = protocol.all_tasks.get(name), max(period.duration, default=math.inf)
        for key, text in task.cautions(longest) if task else ():
            # A short practice trial is no fault of a task that can be won in its others.
            yield ("tasks", name, key), text if longest == most[name] else str(text)
        if period.learn and longest < _SHORTEST_BLINK_CALIBRATION:
            yield (*where, "duration"), "No blinks can be learned in so short a time. Give it 20 s."
        for word in re.findall(r"\{(\w+)\}", period.text):
            if word not in _FILLED_IN:
                text = f"{{{word}}} is shown as it stands.{suggest(word, _FILLED_IN)}"
                yield (*where, "text"), text
