"""The registry of task kinds: picks the class for each task in a protocol."""

from typing import Annotated, Any, NoReturn

from pydantic import ConfigDict, SerializeAsAny, ValidationError, ValidationInfo, WrapValidator

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.plugins import TASKS
from nfb_app.schema.protocol.task import Task

DEFAULT_KIND = "reward"


class UnavailableTask(Task):
    """Stands for a stored task whose plug-in is missing, so that its session still opens."""

    model_config = ConfigDict(extra="allow")
    uses_rules = False
    ends_early = True  # it may have, so the blind must hide its steps

    def start(self, context: object) -> NoReturn:
        self.refuse()

    def refuse(self) -> NoReturn:
        if TASKS.is_plugin(self.kind):
            load_task_kind(self.kind)  # if the plug-in is broken, this raises with the cause
        raise InputError(
            f"The task kind '{self.kind}' comes from a plug-in that is not installed, or that "
            "no longer accepts this protocol. Install the version that the session recorded."
        )


def load_task_kind(name: str) -> type[Task]:
    """The class of this kind. Raises InputError if there is none or its plug-in is broken."""
    kind = TASKS.load(name)
    if not (isinstance(kind, type) and issubclass(kind, Task) and hasattr(kind, "start")):
        raise TASKS.broken(name, "it is not a subclass of Task with the method `start`")
    return kind


def _make(name: str, data: dict[str, Any], context: Any) -> Task:
    if name not in TASKS.names():
        raise ValueError(f"there is no kind '{name}'.{suggest(name, TASKS.names())}")
    kind = load_task_kind(name)
    try:
        return kind.model_validate(data | {"kind": name}, context=context)
    except Exception as error:
        if isinstance(error, ValidationError) or not TASKS.is_plugin(name):
            raise
        raise TASKS.broken(name, error) from error


def _as_kind(data: Any, handler: Any, info: ValidationInfo) -> Any:
    if not isinstance(data, dict):
        return handler(data)
    name = str(data.get("kind", DEFAULT_KIND))
    try:
        return _make(name, data, info.context)
    except ValueError:
        ours = name in TASKS.names() and not TASKS.is_plugin(name)
        if ours or not (info.context or {}).get("stored"):
            raise
        return UnavailableTask.model_validate(data)


AnyTask = Annotated[SerializeAsAny[Task], WrapValidator(_as_kind)]
