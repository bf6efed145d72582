"""What the windows remember on this computer: the theme, the monitor, the last device."""

import json
import logging
from typing import Any

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.limits import json_bytes

FORMAT = 1
_FILE = "console.json"

log = logging.getLogger(__name__)


def _read() -> dict[str, Any]:
    try:
        found = json.loads(json_bytes(data_dir() / _FILE))
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}


def recall(name: str, default: Any) -> Any:
    """The stored value, if it is of the default's type."""
    value = _read().get(name)
    return value if type(value) is type(default) else default


def remember(name: str, value: Any) -> None:
    path = data_dir() / _FILE
    draft = path.with_suffix(".new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps(_read() | {"format": FORMAT, name: value}), encoding="utf-8")
        draft.replace(path)
    except OSError:  # a convenience must not stop a visit
        log.warning("The preference %s was not saved", name, exc_info=True)
