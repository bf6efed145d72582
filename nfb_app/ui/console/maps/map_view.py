"""A map on screen, and the way from one of its sites to the set-up of training."""

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from nfb_app.analysis.brain_map import summary
from nfb_app.analysis.brain_map.heads import PAIRS_SHOWN, Head, heads_of
from nfb_app.analysis.brain_map.mapping import BrainMap
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.quantities import parse_bands
from nfb_app.ui.console.maps.head_sheet import HeadSheet, value_in_words
from nfb_app.ui.dialogs import offer
from nfb_app.ui.widgets import card, column, combo, holder, label, row, say, scrolling

SetUp = tuple[str, dict[str, Any]]  # a protocol and its settings
# More of a band's amplitude is not a faster peak, nor a change of asymmetry or coherence.
_OF_AMPLITUDE = ("absolute_power", "relative_power", "spectrum")
_LIVE = ("absolute_power", "relative_power", "ratio", "asymmetry", "coherence")
_VIEWS = {"z": "Against the norms", "raw": "Raw values", "change": "Change since the earlier map"}


def set_ups(made: BrainMap, measure: str, head: Head, site: str) -> dict[str, SetUp]:
    """The ways to train what this head shows at this site, by their buttons' words."""
    edges = made.edges(head.band, head.unit == "z")
    if measure == "spectrum":  # a single frequency becomes a band of 2 Hz around it
        middle = max(2.0, round(2 * float(head.band)) / 2)
        edges = middle - 1, middle + 1
    found: dict[str, SetUp] = {}
    if edges and measure in _OF_AMPLITUDE:
        low, high = edges
        usual = parse_bands(load_protocol("smr").settings["inhibits"])
        apart = [list(band) for band in usual if band[1] <= low or band[0] >= high]
        found["Reward more"] = "smr", {"site": site, "band": [low, high], "inhibits": apart}
        found["Reward less"] = "smr", {"site": site, "band": "none", "inhibits": [[low, high]]}
    if head.band == "theta/beta":
        found["Theta/beta training"] = "theta-beta", {"site": site}
    places = [key for key in made.z if key[:2] == (measure, head.band) and site in key.sites]
    if made.norms and made.norms.has_live and measure in _LIVE and places:
        farthest = max(places, key=lambda key: abs(made.z[key]))  # a site has many coherences
        settings: dict[str, Any] = {"norms": made.norms.name, "eyes": made.eeg.request.eyes}
        settings |= {"sites": list(farthest.sites), "rhythms": [head.band], "measures": [measure]}
        found["Z-score training"] = "z-score", settings
    return found


class MapView(QWidget):
    set_up_wanted = Signal(str, object)  # a protocol and its settings

    def __init__(self) -> None:
        super().__init__()
        self._made: BrainMap | None = None
        self._earlier: BrainMap | None = None
        self.view, self.measure = combo(_VIEWS), combo(summary.MEASURES)
        self.view.setAccessibleName("What the heads show")
        self.measure.setAccessibleName("Measure")
        self.sheet, self._hint = HeadSheet(), label(role="muted", wrap=True)
        self.findings, self.cautions = label(wrap=True), label(wrap=True)
        words = scrolling(holder(column(self.cautions, self.findings, None, gap=14)))
        words.setFixedWidth(270)
        heads = card(row(self.view, self.measure, None), (self.sheet, 1), self._hint, margin=8)
        self.misfit = label(wrap=True)
        self.setLayout(column(self.misfit, (holder(row((heads, 1), words, gap=12)), 1)))
        self.view.activated.connect(self._offer_measures)
        self.measure.activated.connect(self._draw)
        self.sheet.picked.connect(self._offer_training)

    def show_map(self, made: BrainMap, earlier: BrainMap | None) -> None:
        had = {self.view.itemData(index) for index in range(self.view.count())}
        self._made, self._earlier = made, earlier
        has = {"z": bool(made.z), "raw": True, "change": earlier is not None}
        _refill(self.view, {name: words for name, words in _VIEWS.items() if has[name]})
        for new in (name for name in ("z", "change") if has[name] and name not in had):
            self.view.setCurrentIndex(self.view.findData(new))
        say(self.misfit, summary.misfit(made), "error")
        elsewhere = (summary.misfit(made), summary.quality(made))
        # The column may need scrolling, so what was asked for last comes first.
        lines = summary.comparison(made, earlier) if earlier else []
        lines += [line for line in summary.findings(made) if line not in elsewhere]
        self.findings.setText("\n\n".join(lines))
        say(self.cautions, "\n\n".join(summary.cautions(made, earlier)), "warning")
        self._offer_measures()

    def _offer_measures(self) -> None:
        assert self._made is not None
        keys = self._made.z if self.view.currentData() == "z" else self._made.measured.values
        present = {key.measure for key in keys}
        _refill(self.measure, {n: words for n, words in summary.MEASURES.items() if n in present})
        self._draw()

    def _draw(self) -> None:
        assert self._made is not None
        view, measure = self.view.currentData(), self.measure.currentData()
        self.sheet.show_heads(heads_of(self._made, self._earlier, view, measure))
        rings = "White rings stand out after correction." * (view == "z")
        hint = PAIRS_SHOWN[view] if measure == "coherence" else rings
        self._hint.setText(f"Left is left. {hint} Click a site to set up training there.")

    def _offer_training(self, head: Head, site: str) -> None:
        assert self._made is not None
        ways = set_ups(self._made, self.measure.currentData(), head, site)
        actions = {words: partial(self.set_up_wanted.emit, *way) for words, way in ways.items()}
        text = "The map recommends nothing. Your choice opens the visit's set-up, to be checked."
        text = text if ways else "To set up training, click a site on the map of a band's power."
        offer(self, value_in_words(head, site), text, actions, "Cancel")


def _refill(box: QComboBox, choices: dict[str, str]) -> None:
    chosen = box.currentData()
    box.clear()
    for value, words in choices.items():
        box.addItem(words, value)
    box.setCurrentIndex(max(0, box.findData(chosen)))
