"""The preflight of a visit whose protocol is hidden: that of every protocol it could run."""

from collections.abc import Sequence
from dataclasses import replace

from nfb_app.live.checks.preflight import Preflight


def for_all_arms(checks: Sequence[Preflight]) -> Preflight:
    """Joins the arms' preflights: it asks for all their electrodes, and passes only if all do."""
    if len(checks) == 1:
        return checks[0]
    first = checks[0]
    used = {name for check in checks for name in check.used}
    ignored = tuple(name for name in first.ignored if all(name in c.ignored for c in checks))
    return replace(
        first,
        findings=tuple(dict.fromkeys(found for check in checks for found in check.findings)),
        used=tuple(name for name in first.info.names if name in used),
        missing=tuple(dict.fromkeys(site for check in checks for site in check.missing)),
        ignored=ignored,
    )
