"""A session's summary in words."""

from nfb_app.dsp.artifacts.contact_words import CONTACT_OFF
from nfb_app.dsp.decoder.chance import too_few
from nfb_app.engine.signals.resonance import resonance_facts
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.sessions.session import Session


def overview(
    session: Session, *, brief: bool = False, periods: bool = False, level: bool = True
) -> list[tuple[str, str]]:
    """Describes a session as (label, text) rows, without what does not apply or is blinded.

    The first two are the protocol and the status. The results are of the participant's own EEG.
    `brief` gives shares as bare figures, and `periods` calls trials periods.
    """
    summary, header = session.own_summary, session.header
    simulated = " (simulated data)" if header.stream.simulated else ""
    status = f"{summary.status} after {format_duration(summary.duration)}. {summary.reason}"
    rows = [("Protocol", header.protocol_name + simulated), ("Status", status.strip())]
    if session.is_sham:
        share = session.summary.reward_share
        shown = "" if share is None or summary.score else f", with {share:.0%} reward"
        rows.append(("Sham", f"A donor's feedback was shown{shown}. Results are of their own EEG"))
    if words := session.correction.in_words(header.stream.rate):
        made, reason = session.correction.made[:10], session.correction.reason
        why = f"corrected on {made}" if made else ""
        rows.append(("Read with", "; ".join(filter(None, (words, why, reason)))))
    rows += resonance_facts(session.events)
    trials = "Periods" if periods else "Trials"

    def percent(share: float, of: str) -> str:
        return f"{share:.0%}" if brief else f"{share:.0%} of {of}"

    if summary.score is not None:
        score = summary.score
        share = score.hits / max(1, score.attempts)
        text = f"{score.hits} of {score.attempts} ({share:.0%}); "
        chance = f"guessing rarely reaches {score.chance_bound:.0%}"
        chance = "too few to tell from guessing" if too_few(score.attempts) else chance
        rows.append(("Hits", text + chance))
    elif summary.decided:
        rows.append((trials, f"{summary.successes} of {summary.decided} succeeded"))
    else:
        rows.append((trials, str(summary.trials)))
    if summary.reward_share is not None and summary.score is None:
        rows.append(("Reward", percent(summary.reward_share, "the time with feedback")))
    if level and summary.level is not None and summary.trials:
        rows.append(("Level", f"{summary.level:g} at the end"))
    if summary.artifact_share is not None:
        rows.append(("Artifacts", percent(summary.artifact_share, "the training time")))
    if lost := summary.artifact_shares.get("contact"):
        rows.append(
            ("Lost contact", percent(lost, "the training time, counted among the artifacts"))
        )
    if session.permissions.sees_training and session.protocol.artifacts.contact == "off":
        rows.append(("Contact", CONTACT_OFF))
    if summary.gaps:
        rows.append(("Gaps", f"{summary.gaps}, with {format_duration(summary.lost)} missing"))
    return rows
