"""Which device on a network a source stands for, so that a neighbour's is never taken for it."""

from dataclasses import dataclass

from nfb_app.eeg.errors import InputError


@dataclass(frozen=True)
class Sender:
    name: str
    id: str = ""
    host: str = ""  # empty for this computer, whose name may change with the network

    def __str__(self) -> str:
        id = f"id {self.id}, " if self.id else ""
        return f"'{self.name}' ({id}on {self.host or 'this computer'})"


class AnotherSender(InputError):
    """The device on offer is not known to be the one that is meant, so somebody must be asked."""

    def __init__(self, source: str, sender: Sender, doubt: str, question: str, remedy: str) -> None:
        super().__init__(f"{doubt} {remedy}")
        self.source, self.sender, self.doubt, self.question = source, sender, doubt, question
