"""The building blocks of the protocol model."""

import ast
import inspect
from functools import cache
from itertools import pairwise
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

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        """Adds each key's help. Pydantic's `use_attribute_docstrings` would read the source at
        every start of the program, although only the editor and the reference need the help."""
        schema = handler(core)
        keys = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            owner = next(base for base in cls.__mro__ if name in inspect.get_annotations(base))
            text = _help_in(inspect.getmodule(owner)).get((owner.__name__, name))
            if text and (key := field.alias or name) in keys:
                keys[key].setdefault("description", text)
        return schema

    def _one_of(self, *keys: str) -> str:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            names = ", ".join(key.rstrip("_") for key in keys)
            found = f", not {' and '.join(given)} together" if given else ""
            raise ValueError(f"give exactly one of {names}{found}.")
        return given[0]


@cache
def _help_in(module: Any) -> dict[tuple[str, str], str]:
    """The text below each annotated name, by the class and that name."""
    try:
        tree = ast.parse(inspect.getsource(module))
    except (OSError, TypeError):  # a plug-in that is installed without its source
        return {}
    found = {}
    for part in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for lines in pairwise(part.body):
            match lines:
                case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str(text))):
                    found[part.name, key] = inspect.cleandoc(text)
    return found


def beside_protocol(path: str, info: ValidationInfo) -> str | None:
    if not path.strip():
        return None
    folder = (info.context or {}).get("folder")
    return path if folder is None else str(Path(folder) / Path(path).expanduser())


# A relative path starts from the protocol file's folder.
FilePath = Annotated[str, AfterValidator(beside_protocol)]
