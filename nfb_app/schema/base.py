"""The building blocks of the protocol model."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator


class Part(BaseModel):
    """A mapping in a protocol file. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _remember_keys(cls, data: Any, info: ValidationInfo) -> Any:
        """Pydantic's error does not say which keys were allowed; "did you mean" needs them."""
        if isinstance(data, dict) and info.context and "keys" in info.context:
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data.keys() - known:
                info.context["keys"][key, repr(data[key])] = known
        return data

    def _one_of(self, *keys: str) -> str:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            names = ", ".join(key.rstrip("_") for key in keys)
            found = f", not {' and '.join(given)} together" if given else ""
            raise ValueError(f"give exactly one of {names}{found}.")
        return given[0]


def beside_protocol(path: str, info: ValidationInfo) -> str | None:
    if not path.strip():
        return None
    folder = (info.context or {}).get("folder")
    return path if folder is None else str(Path(folder) / Path(path).expanduser())


# A relative path starts from the protocol file's folder.
FilePath = Annotated[str, AfterValidator(beside_protocol)]
