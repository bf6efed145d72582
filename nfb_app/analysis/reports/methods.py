"""A methods paragraph, written from the protocol that ran and the amplifier that it ran on."""

from collections import Counter
from collections.abc import Sequence

from nfb_app.analysis.reports.training import sites_of
from nfb_app.analysis.reports.words import counted, listed
from nfb_app.eeg.channels import find_channel
from nfb_app.engine.schedule import make_plan, trained_tasks
from nfb_app.schema.protocol.delay import expected_delay
from nfb_app.schema.protocol.derivation import split_site
from nfb_app.schema.protocol.feature import Feature
from nfb_app.schema.protocol.labels import signal_label, site_label
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.signals import Signal
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.sessions.session import Session

_PHASES = {
    "calibration": "calibration period", "baseline": "baseline", "record": "resting recording",
    "trial": "trial", "rest": "rest",
}  # fmt: skip
_CHANGES = ("threshold", "hold", "refractory", "extend", "skip", "repeat_baseline")


def describe(sessions: Sequence[Session]) -> dict[str, str]:
    """Words the methods of sessions that ran one protocol, keyed by CRED-nf item."""
    protocol = sessions[0].protocol
    if not (protocol.features or protocol.decoder):
        return {"4e": _equipment(sessions), "4b": _schedule(sessions)}
    return {
        "4e": _equipment(sessions),
        "3d": _processing(sessions),
        "4a": _features(sessions),
        "4b": " ".join(filter(None, (*_tasks(protocol), _levels(protocol), _schedule(sessions)))),
        "4c": _modality(protocol),
    }


def _equipment(sessions: Sequence[Session]) -> str:
    setups: Counter[str] = Counter()
    for session in sessions:
        header = session.header
        eeg = [channel.name for channel in header.stream.channels if channel.type == "eeg"]
        names = f" ({', '.join(eeg)})" if len(eeg) <= 21 else ""
        # A file's name may be a person's.
        device = "a stored recording" if header.source.startswith("file:") else header.stream.device
        device = "a simulation" if header.stream.simulated else device
        setups[
            f"{counted(len(eeg), 'channel')}{names} at {session.rate:g} Hz from "
            f"{device or 'an unnamed source'}"
        ] += 1
    used = [f"{s} in {counted(n, 'session')}" if len(setups) > 1 else s for s, n in setups.items()]
    versions = sorted({s.header.versions.get("nfb-app", "(version unknown)") for s in sessions})
    return (
        f"EEG was recorded with {'; '.join(used)}, using nfb-app {listed(versions)} and the "
        f"protocol “{sessions[0].protocol.name}”."
    )


def _processing(sessions: Sequence[Session]) -> str:
    protocol = sessions[0].protocol
    low, high = protocol.filters.highpass, protocol.filters.lowpass
    fits = high is not None and high < min(s.rate for s in sessions) / 2
    notches = {s.header.setup.notches(protocol.filters.notch) for s in sessions}
    mains = sorted(f"{' and '.join(f'{hz:g}' for hz in each)} Hz" for each in notches if each)
    filters = [
        f"a {low:g} Hz high-pass" if low else "",
        f"a {high:g} Hz low-pass" if fits else "",
        f"a notch at {' or '.join(mains)}" if mains else "",
    ]
    kinds = {"blink": "blinks", "muscle": "muscle", "movement": "movement", "pop": "electrode pops"}
    watched = [
        word if limit == "auto" else f"{word} over {limit:g} µV"
        for key, word in kinds.items()
        if (limit := getattr(protocol.artifacts, key)) is not None
    ]
    text = f"Online filtering was causal, with {listed(filter(None, filters))}."
    text = text if any(filters) and protocol.signals else ""
    if protocol.artifacts.asr:
        done = sum(any(e.data.get("asr_calibrated") for e in s.events) for s in sessions)
        where = f" in {done} of {len(sessions)} sessions" * (done < len(sessions))
        text += (
            f" The EEG was high-passed at 0.5 Hz and delayed by {1000 * protocol.artifacts.delay:g}"
            f" ms for artifact subspace reconstruction, which the baseline calibrated{where}."
        )
    if watched:
        text += f" Reward was withheld during {listed(watched)}, which baselines also left out."
    if protocol.artifacts.contact == "off":
        text += " The signal was not checked for being EEG."
    elif protocol.signals and all(s.header.setup.corrections.judges_contact for s in sessions):
        text += " Time in which an electrode carried no EEG earned nothing and counted as lost."
    if removed := sum(any(e.data.get("removed") for e in s.events) for s in sessions):
        where = f" in {removed} of {len(sessions)} sessions" * (removed < len(sessions))
        text += f" A blink component, learnt in a calibration, was projected out{where}."
    return text.strip()


def _features(sessions: Sequence[Session]) -> str:
    protocol, parts = sessions[0].protocol, []
    for name, signal in protocol.signals.items():
        ways = dict.fromkeys(_signal(session, name, signal) for session in sessions)
        parts.append(f"“{name}” was {site_label(protocol, ' or, in some sessions, '.join(ways))}")
    text = f"The signal {'; '.join(parts)}. " if parts else ""
    if protocol.features:
        defined = "; ".join(f"{name} = {_feature(f)}" for name, f in protocol.features.items())
        text += f"The features were: {defined}. "
    if decoder := protocol.decoder:
        channels = sessions[0].header.stream.channels
        sites = [site for site in decoder.sites if find_channel(channels, site) is not None]
        text += "Left- and right-hand imagery were told apart by " + (
            "Laplacian power at C3 and C4 at 12, 18 and 21 Hz. "
            if decoder.kind == "study"
            else f"a decoder on {listed(sites)}, trained for each participant"
            f"{' and updated between blocks' * decoder.adapt}. "
        )
    text += f"Feedback was updated every {protocol.update * 1000:g} ms"
    delay = expected_delay(protocol)
    return text + (f", with an estimator delay of about {delay * 1000:.0f} ms." if delay else ".")


def _signal(session: Session, name: str, signal: Signal) -> str:
    ignored = session.header.setup.ignored
    channels = [c for c in session.header.stream.channels if c.name not in ignored]
    if signal.type:
        there = sum(channel.type == signal.type for channel in channels) >= signal.number
        return f"{signal.type.upper()} channel {signal.number}" if there else "not recorded"
    protocol = session.protocol
    sites = [site for site in sites_of(session, name) if site not in ignored]
    how = "a fitted (SSD) mix" if signal.fit else "a weighted sum" if signal.weights else "the mean"
    terms = [split_site(site) for site in signal.written_sites]
    if any(len(term.electrodes) > 1 for term in terms):
        signal = signal.for_source(lambda site: find_channel(channels, site) is not None)
        if not (terms[0].minus and signal.reference):  # else the reference is named below
            sites = [signal_label(protocol, name)]
            if all(term.minus for term in terms):
                return f"{how} of {sites[0]}" if len(terms) > 1 else sites[0]
    text = f"{how} of {listed(sites)}" if len(sites) > 1 else listed(sites)
    wanted = map(protocol.place, signal.subtracted)
    others = [site for site in wanted if find_channel(channels, site) is not None]
    if signal.common_average and sum(c.type == "eeg" for c in channels) >= signal.average_from:
        return f"{text} against the common average"
    if others:
        return f"{text} against {'the mean of ' * (len(others) > 1)}{listed(others)}"
    return f"{text} against the recording's reference"


def _feature(feature: Feature) -> str:
    text = feature.describe()
    text += f", averaged over {feature.smooth:g} s" if feature.smooth else ""
    return text + (f", delayed by {feature.lag * 1000:g} ms" if feature.lag else "")


def _tasks(protocol: Protocol) -> list[str]:
    tasks, sentences = trained_tasks(protocol), []
    for name, task in tasks.items():
        text = task.describe(protocol)
        named = len(tasks) > 1 and task.uses_rules
        sentences.append(f"In “{name}”, {text[:1].lower()}{text[1:]}" if named else text)
    return list(dict.fromkeys(sentences))


def _levels(protocol: Protocol) -> str:
    rule = protocol.difficulty
    form = "{:g}" if rule.measure == "value" else "{:.0%}"
    moves = [
        f"{way} {form.format(limit)}"
        for way, limit in (("up above", rule.up_above), ("down below", rule.down_below))
        if limit is not None
    ]
    if not moves:
        return ""
    judged = {"success": "share of trials won", "reward": "time in reward", "value": "mean value"}
    ending = f" of its last {rule.last:g} s" if rule.last else ""
    bounds = [f"{w} {b:g}" for w, b in (("below", rule.min), ("above", rule.max)) if b is not None]
    return (
        f"The level began at {rule.start:g} and moved by {rule.step:g} after each {rule.after}, "
        f"by the {judged[rule.measure]}{ending}: {listed(moves)}"
        + (f", never {' or '.join(bounds)}." if bounds else ".")
        + " A table in the protocol gave each level's settings." * bool(rule.table)
    )


def _schedule(sessions: Sequence[Session]) -> str:
    calibrated = all(session.header.setup.decoder for session in sessions)
    plan = [s for s in make_plan(sessions[0].protocol, calibrated=calibrated) if not s.omitted]
    kinds = Counter(
        (step.phase, step.period.duration, step.period.eyes, step.period.feedback)
        for step in plan
        if step.phase in _PHASES
    )
    parts = []
    for (phase, duration, eyes, feedback), count in kinds.items():
        length = " to ".join(map(format_duration, duration)) or "a self-paced length"
        longest = "up to " * (phase == "trial" and sessions[0].protocol.has_games)
        parts.append(
            f"{counted(count, _PHASES[phase])} of {longest}{length}"
            + " with closed eyes" * (eyes == "closed")
            + " and no feedback" * (not feedback and eyes == "closed")
            + " with no feedback" * (not feedback and eyes != "closed")
        )
    blocks = len({step.block for step in plan if step.phase == "trial"})
    text = f"The schedule held {listed(parts)}" + (f", in {blocks} blocks." if blocks > 1 else ".")
    facts = {
        "did not reach the end": sum(s.status != "finished" for s in sessions),
        "had thresholds or steps changed by the operator": sum(
            any(command.kind in _CHANGES for command in s.commands) for s in sessions
        ),
    }
    if len(sessions) > 1:
        facts["had parameters changed while training"] = sum(len(s.segments) > 1 for s in sessions)
    for fact, count in facts.items():
        if count:
            who = "The session" if len(sessions) == 1 else f"{count} of {len(sessions)} sessions"
            text += f" {who} {fact}."
    if len(sessions) == 1 and (changes := [one.text for one in sessions[0].segments[1:]]):
        text += f" Changes made while training: {' '.join(changes)}"
    return text


def _modality(protocol: Protocol) -> str:
    fed = [s for s in make_plan(protocol) if s.phase == "trial" and s.period.feedback]
    fed = [step for step in fed if not step.omitted]
    screens = dict.fromkeys(s.screen for s in fed if s.screen not in ("blank", "fixation"))
    sounds = dict.fromkeys(x.play for s in fed for x in s.period.sound if x.play != "none")
    ways = [f"{k} ({listed(v)})" for k, v in (("visual", screens), ("auditory", sounds)) if v]
    return f"Feedback was {listed(ways)}." if ways else ""
