"""Tasks: the rules of each kind of trial. Ours are `reward`, `ladder` and `imagery`.

The names below are all that a plug-in needs (docs/new-task.md).
"""

from nfb_app.engine.frame import Message, State
from nfb_app.engine.tasks.base import LiveTask, Moment, TaskContext, TaskResult
from nfb_app.schema.formula import FormulaText, formula
from nfb_app.schema.protocol.feature import FeatureName
from nfb_app.schema.protocol.task import Task, TaskText, Trained
from nfb_app.schema.quantities import Duration, Length

__all__ = [
    "Duration", "FeatureName", "FormulaText", "Length", "LiveTask", "Message", "Moment",
    "State", "Task", "TaskContext", "TaskResult", "TaskText", "Trained", "formula",
]  # fmt: skip
