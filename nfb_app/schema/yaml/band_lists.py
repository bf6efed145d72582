"""Writes out what a protocol leaves to its parameters: how many bands and channels there are.

A feature with `bands` becomes one feature for each band, and each rule on it one rule for each. A
feature whose `band` is none is left out with its rules, and so is a signal whose site is empty.
The model never sees these forms, so a loaded or stored protocol is always a plain one.
"""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from nfb_app.schema.protocol.derivation import split_site
from nfb_app.schema.quantities import as_list, band_name, parse_bands
from nfb_app.schema.yaml.document import Document, Location

# The keys that only a file has, with their meaning for the JSON Schema.
LIST_KEYS = {
    "bands": "In place of `band`: a list such as [4-7, 22-30], or none. It makes one feature for "
    "each band, named after its frequencies, and repeats each rule on this feature for each.",
    "prefix": "With `bands`: put before the name of each feature.",
}
NEEDS = "Leave this feature and its rules out unless the features named here exist."


def write_out(document: Document) -> None:
    """Change the document's data in place. Values of the wrong type are left for the model."""
    _Writer(document).run()


class _Writer:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._data: dict[str, Any] = document.data
        self._moves: dict[Location, Location] = {}  # new place: where it was written
        self._features: dict[str, list[str]] = {}  # what each written name has become
        self._rules: dict[str, list[str]] = {}
        self._lacking: dict[str, str] = {}  # a feature or rule that was left out: what it needs

    def run(self) -> None:
        absent = set(self._settle_signals())
        if isinstance(self._data.get("features"), dict):
            self._data["features"] = self._write_features(absent)
        if isinstance(self._data.get("reward"), list):
            self._data["reward"] = self._write_rules()
        for name, task in self._section("tasks"):
            if isinstance(task.get("rules"), list):
                self._write_task(name, task)
        self._document.move(self._moves)

    def _section(self, key: str) -> list[tuple[str, dict[str, Any]]]:
        section = self._data.get(key)
        items = section.items() if isinstance(section, dict) else ()
        return [(name, item) for name, item in items if isinstance(item, dict)]

    def _settle_signals(self) -> Iterator[str]:
        """Gives the names of the signals that are left out."""
        for name, signal in self._section("signals"):
            where = ("signals", name)
            chosen = (*where, "site") in self._document.origins
            others = any(signal.get(key) for key in ("sites", "bipolar", "type", "weights"))
            if chosen and signal["site"] in ("", None) and not others:
                del self._data["signals"][name]
                self._document.left_out.add(where)
                yield name
            elif split_site(str(signal.get("site"))).minus and signal.get("reference"):
                del signal["reference"]
                self._document.left_out.add((*where, "reference"))
                if not chosen:
                    text = "`reference` has no effect, since the site is a difference. Remove it."
                    self._document.warn((*where, "reference"), text)

    def _write_features(self, absent: set[str]) -> dict[str, Any]:
        written = self._data["features"]
        taken = {n for n, f in written.items() if not (isinstance(f, dict) and "bands" in f)}
        result: dict[str, Any] = {}
        for name, feature in written.items():
            if not isinstance(feature, dict):
                result[name] = feature
                continue
            made = self._write_feature(name, feature, taken | result.keys(), result)
            self._features[name] = list(made)
            result |= made
            if not made:
                self._document.left_out.add(("features", name))
            named = {str(item) for value in feature.values() for item in as_list(value)}
            for signal in sorted(named & absent) if made else ():
                text = "These bands need a site, and none is given. Give one, or remove the bands."
                self._document.report(("signals", signal, "site"), text)
                self._document.raise_problems()
        return result

    def _write_feature(
        self, name: str, feature: dict[str, Any], taken: set[str], above: dict[str, Any]
    ) -> dict[str, Any]:
        lacking = [str(need) for need in as_list(feature.pop("needs", None))]
        if lacking := [need for need in lacking if need not in above]:
            self._lacking[name] = lacking[0]
            return {}
        if "bands" not in feature:
            none = str(feature.get("band") or "").strip().lower() == "none"
            return {} if none else {name: feature}
        where = ("features", name, "bands")
        try:
            bands = parse_bands(feature.pop("bands"))
            if feature.get("band") is not None or feature.get("relative_to"):
                raise ValueError("it cannot go with `band` or `relative_to`.")
        except ValueError as error:
            self._document.report(where, f"bands: {error}")
            self._document.raise_problems()
            return {}
        prefix = str(feature.pop("prefix", None) or "")
        made: dict[str, Any] = {}
        for band in bands:
            plain = prefix + band_name(band)
            names = [plain, f"{plain}_{name}", *(f"{plain}_{name}{n}" for n in range(2, 99))]
            new = next(one for one in names if one not in taken and one not in made)
            made[new] = deepcopy(feature) | {"band": list(band)}
            self._moves["features", new] = ("features", name)
            self._moves["features", new, "band"] = where
        return made

    def _write_rules(self) -> list[Any]:
        result: list[Any] = []
        for index, rule in enumerate(self._data["reward"]):
            made = [rule]
            if isinstance(rule, dict) and (old := str(rule.get("feature"))) in self._features:
                label, new = str(rule.get("name") or old), self._features[old]
                if new != [old]:
                    own = {n: {"name": f"{label}_{n}"} if rule.get("name") else {} for n in new}
                    made = [deepcopy(rule) | {"feature": n} | own[n] for n in new]
                    self._rules[label] = [one.get("name") or one["feature"] for one in made]
                if old in self._lacking:
                    self._lacking[label] = self._lacking[old]
            if not made:
                self._document.left_out.add(("reward", index))
            for one in made:
                self._moves["reward", len(result)] = ("reward", index)
                result.append(one)
        return result

    def _write_task(self, name: str, task: dict[str, Any]) -> None:
        """`not NAME` in a task's list takes that rule out again, if it is there."""
        entries = [str(entry) for entry in task["rules"]]
        kept = [one for one in entries if not one.startswith("not ")]
        labels = [label for one in kept for label in self._rules.get(one, [one])]
        task["rules"] = [label for label in labels if f"not {label}" not in entries]
        lacks = [f"a {self._lacking[one]} band" for one in kept if one in self._lacking]
        if lacks or (entries and not task["rules"]):
            del self._data["tasks"][name]
            self._document.left_out.add(("tasks", name))
            for where in _steps_with(self._data.get("schedule"), name, ("schedule",)):
                need = lacks[0] if lacks else "at least one band"
                self._document.report(where, f"Training '{name}' needs {need}. Add one.")
                self._document.raise_problems()


def _steps_with(node: Any, task: str, where: Location) -> Iterator[Location]:
    if isinstance(node, dict) and node.get("task") == task:
        yield (*where, "task")
    if isinstance(node, dict | list):
        for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _steps_with(inner, task, (*where, key))
