"""The registry of feature kinds: picks the class for each feature in a protocol."""

from functools import cache
from typing import Annotated, Any, NoReturn

from pydantic import (
    ConfigDict,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WrapValidator,
)

from nfb_app.eeg.errors import InputError, nearest, suggest
from nfb_app.eeg.plugins import FEATURES
from nfb_app.schema.protocol.feature import Feature
from nfb_app.schema.quantities import Duration, Hertz

# In the first release every feature had all of these keys, so stored protocols hold them all, and a
# file may give some of them to a kind that has no use for them.
FIRST_KEYS = {
    "band_power", "envelope", "rectified", "potential", "measure", "formula", "of", "band",
    "relative_to", "rate", "window", "delay", "fit",
}  # fmt: skip
_MAY_BE_IDLE: dict[str, Any] = {"rate": Hertz, "window": Duration, "delay": Duration, "fit": bool}


class UnavailableFeature(Feature):
    """Stands for a stored feature whose plug-in is missing, so that its session still opens."""

    model_config = ConfigDict(extra="allow")

    def estimator(self, context: object) -> NoReturn:
        if FEATURES.is_plugin(self._key):
            load_kind(self._key)  # if the plug-in is broken, this raises with the cause
        raise InputError(
            f"The feature kind '{self._key}' comes from a plug-in that is not installed, or that "
            "no longer accepts this protocol. Install the version that the session recorded."
        )

    def describe(self) -> str:
        return f"a feature of the plug-in kind “{self._key}”"

    @property
    def _key(self) -> str:
        """The key that selected the kind. Those of its base class, such as `band`, come first."""
        keys = [key for key in self.model_extra or () if key not in FIRST_KEYS]
        return next(filter(FEATURES.is_plugin, keys), keys[0] if keys else "")


def load_kind(name: str) -> type[Feature]:
    """The class of this kind. Raises InputError if there is none or its plug-in is broken."""
    kind = FEATURES.load(name)
    if not (isinstance(kind, type) and issubclass(kind, Feature)):
        raise FEATURES.broken(name, "it is not a subclass of Feature")
    if kind.kind != name or name not in kind.model_fields:
        raise FEATURES.broken(name, f"it needs `kind = '{name}'` and a key of that name")
    return kind


def _no_kind(keys: list[str], names: list[str]) -> str:
    strange = [key for key in keys if key not in (*Feature.model_fields, *FIRST_KEYS)]
    for key in strange:
        if nearest(key, names):
            return f"there is no kind of feature '{key}'.{suggest(key, names)}"
    choose = f"give exactly one of {', '.join(names)}."
    if strange and strange[0] == keys[0]:
        return f"there is no kind of feature '{keys[0]}'. Install its plug-in, or {choose}"
    return choose


def _choose_kind(keys: list[str]) -> type[Feature]:
    names = FEATURES.names()
    given = [key for key in keys if key in names]
    if not given:
        raise ValueError(_no_kind(keys, names))
    # One kind's name may be an ordinary key of another. Ours are tried first, so that a plug-in
    # called `window` cannot break every protocol.
    for name in sorted(given, key=FEATURES.is_plugin):
        if (kind := load_kind(name)).model_fields.keys() >= set(given):
            return kind
    raise ValueError(f"give exactly one kind of feature, not {' and '.join(given)} together.")


@cache
def _idle_reader(key: str) -> TypeAdapter[Any]:
    return TypeAdapter(_MAY_BE_IDLE[key])


def _make(data: dict[str, Any], context: Any) -> Feature:
    given = {key: value for key, value in data.items() if value is not None}
    kind = _choose_kind(list(given))
    strangers = (data.keys() & FIRST_KEYS) - kind.model_fields.keys()
    idle = {key: value for key, value in given.items() if key in strangers & _MAY_BE_IDLE.keys()}
    left_out = idle.keys() | (strangers - given.keys())
    try:
        feature = kind.model_validate(
            {key: value for key, value in data.items() if key not in left_out}, context=context
        )
    except Exception as error:
        if isinstance(error, ValidationError) or not FEATURES.is_plugin(kind.kind):
            raise
        raise FEATURES.broken(kind.kind, error) from error
    for key, value in idle.items():
        try:
            _idle_reader(key).validate_python(value)
        except ValidationError:
            raise ValueError(f"{kind.kind} has no use for `{key}`. Remove it.") from None
    feature._idle = tuple(idle)
    return feature


def _as_kind(data: Any, handler: Any, info: ValidationInfo) -> Any:
    if not isinstance(data, dict):
        return handler(data)
    try:
        return _make(data, info.context)
    except ValueError:
        ours = [key for key in FEATURES.names() if not FEATURES.is_plugin(key)]
        if not (info.context or {}).get("stored") or any(data.get(key) for key in ours):
            raise
        return UnavailableFeature.model_validate(data)


AnyFeature = Annotated[SerializeAsAny[Feature], WrapValidator(_as_kind)]
