"""The building blocks of the protocol model."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Part(BaseModel):
    """A mapping in a protocol file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_protocol(path: str, info: ValidationInfo) -> str | None:
    if not path.strip():
        return None
    folder = (info.context or {}).get("folder")
    return path if folder is None else str(Path(folder) / Path(path).expanduser())


# A relative path starts from the protocol file's folder.
FilePath = Annotated[str, AfterValidator(_beside_protocol)]
