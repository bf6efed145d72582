"""The account of a merge, as the user is told it."""

from dataclasses import dataclass, field

from nfb_app.storage.filing.refile import Renumbered


@dataclass
class Restored:
    """What a merge did."""

    participants: list[str] = field(default_factory=list)
    studies: list[str] = field(default_factory=list)
    offered_studies: list[str] = field(default_factory=list)  # also those that brought no news
    entries: int = 0  # notes, scores, forms and the like
    sessions: int = 0
    files: int = 0
    # A sentence for each:
    mended: list[str] = field(default_factory=list)  # or completed
    changed: list[str] = field(default_factory=list)  # as on the other computer
    renumbered: list[Renumbered] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    conflicts: int = 0  # that wait to be settled, with any from before

    @property
    def text(self) -> str:
        counts = {
            "participants": len(self.participants),
            "sessions": self.sessions,
            "studies": len(self.studies),
            "notes, scores and forms": self.entries,
            "other files": self.files,
        }
        added = "; ".join(f"{name}: {count}" for name, count in counts.items() if count)
        people = [f"New here: {', '.join(self.participants)}."] * bool(self.participants)
        done = [*people, *self.mended, *self.changed, *map(str, self.renumbered)]
        if not added and not done and not self.conflicts:
            return "The file holds nothing that is missing here."
        return "\n".join([f"Restored {added}." if added else "Nothing new was added.", *done])
