"""Where and what to train: the site on a head, and the bands. It sets a protocol's parameters."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Parameter
from nfb_app.ui.console.pickers.band_list import BandList
from nfb_app.ui.console.pickers.site_head import SiteHead
from nfb_app.ui.widgets import add_tab, button, column, combo, holder, label, row
from nfb_app.visits.site_and_bands import is_band, split_sites, with_electrode, with_sign

_MOST_BANDS = 4
_JOINS = {"": "One", "-": "Difference", "+": "Sum"}
_LINKS = {
    "squared": "Coherence", "imaginary": "Imaginary coherence", "plv": "Phase locking (PLV)",
    "wpli": "Phase lag (wPLI)", "envelope": "Envelope correlation",
}  # fmt: skip


class SiteField(QWidget):
    """One electrode, or two with a minus or a plus between them."""

    edited = Signal()

    def __init__(self, text: str, hint: str) -> None:
        super().__init__()
        self.line = QLineEdit(text, placeholderText=hint)
        self.line.setAccessibleName("Site")
        self.line.textChanged.connect(self._on_text)
        self._second_next = False
        self._hint = label(role="muted")
        self.joins = {
            sign: button(words, lambda sign=sign: self._join(sign), "tight")  # type: ignore[misc]
            for sign, words in _JOINS.items()
        }
        for each in self.joins.values():
            each.setCheckable(True)
            each.setAutoDefault(False)
        joins = row(*self.joins.values(), gap=3)
        self.setLayout(column(row(label("Site"), (self.line, 1)), joins, self._hint, gap=4))
        self._show_state()

    def pick(self, site: str) -> None:
        """Takes a click on the head. Of a pair, clicks set each electrode in turn."""
        self._set(*with_electrode(self.line.text(), site, self._second_next))

    def _join(self, sign: str) -> None:
        self._set(with_sign(self.line.text(), sign), False)

    def _set(self, text: str, second_next: bool) -> None:
        self._second_next = second_next
        self.line.setText(text)
        self._show_state()

    def _on_text(self) -> None:
        self._show_state()
        self.edited.emit()

    def _show_state(self) -> None:
        sign = split_sites(self.line.text())[1]
        for each, join in self.joins.items():
            join.setChecked(each == sign)
        second = "Now click the one to subtract." if sign == "-" else "Now click the one to add."
        pair = second if self._second_next else "Click the first electrode."
        self._hint.setText(pair if sign else "Click an electrode, or type its name.")


class SiteAndBands(QWidget):
    """Fields for the site and the bands that a protocol has parameters for; see `names`."""

    edited = Signal()

    def __init__(self, parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> None:
        super().__init__()
        self._values = values
        self._listed = {name for name, each in parameters.items() if each.kind == "bands"}
        band = parameters.get("band")
        self._has_band = band is not None and (band.kind == "band" or is_band(band.default))
        self.head, self.tabs = SiteHead(), QTabWidget(tabBarAutoHide=True, documentMode=True)
        self.tabs.tabBar().setDrawBase(False)
        self.tabs.tabBar().setStyleSheet("QTabBar::tab { padding: 7px 6px }")  # so that three fit
        self.sites: dict[str, SiteField] = {}
        self.lists: dict[str, BandList] = {}
        self.link = None
        first = self._site("site", "Such as C4 or C4-A2")
        self._add_page("Channel 1", first, self._rewards(), self._list("inhibits", "Inhibit ↓"))
        if "site2" in parameters:
            second = self._site("site2", "None: one channel")
            bands = self._list("bands2", "Reward ↑"), self._list("inhibits2", "Inhibit ↓")
            self._add_page("Channel 2", second, *bands)
        if "site2" in parameters and "link" in parameters:
            ways = {str(way): _LINKS.get(str(way), str(way)) for way in parameters["link"].choices}
            self.link = combo(ways, str(values["link"]))
            self.link.setAccessibleName("Measure of connectivity")
            self.link.currentIndexChanged.connect(self.edited)
            text = label("Between the two channels, in the bands that you add.", "muted", wrap=True)
            bands = self._list("link_bands", "Raise ↑"), self._list("link_inhibits", "Lower ↓")
            self._add_page("Connectivity", holder(column(self.link, text, gap=4)), *bands)
        self.setLayout(row(column(self.head, None), (self.tabs, 1), gap=10))
        self.head.picked.connect(self._pick)
        self._mark()

    @property
    def names(self) -> set[str]:
        more = {"more_bands"} & self._listed if "band" in self.lists else set()
        return {*self.sites, *self.lists, *more, *(["link"] if self.link else [])}

    def values(self) -> dict[str, Any]:
        """A value for each of `names`. Raises InputError for a row that is no band."""
        found: dict[str, Any] = {name: f.line.text().strip() for name, f in self.sites.items()}
        found |= {name: [list(b) for b in each.bands()] for name, each in self.lists.items()}
        if "band" in found:
            first, *more = found["band"] or ["none"]
            if first == "none" and "more_bands" not in self._listed:
                raise InputError("Reward: this protocol needs a band, such as 12-15.")
            found |= {"band": first} | ({"more_bands": more} if "more_bands" in self.names else {})
        return found | ({"link": self.link.currentData()} if self.link else {})

    def _site(self, name: str, hint: str) -> SiteField:
        field = self.sites[name] = SiteField(str(self._values[name] or ""), hint)
        field.edited.connect(self._mark)
        field.edited.connect(self.edited)
        return field

    def _rewards(self) -> BandList | None:
        if not self._has_band:
            return None
        first, several = self._values["band"], "more_bands" in self._listed
        bands = [first] if is_band(first) else []
        bands += self._values["more_bands"] if several else []
        return self._keep("band", BandList("Reward ↑", bands, _MOST_BANDS if several else 1))

    def _list(self, name: str, title: str) -> BandList | None:
        if name not in self._listed:
            return None
        return self._keep(name, BandList(title, self._values[name], _MOST_BANDS))

    def _keep(self, name: str, bands: BandList) -> BandList:
        self.lists[name] = bands
        bands.edited.connect(self.edited)
        return bands

    def _add_page(self, title: str, top: QWidget, *lists: BandList | None) -> None:
        bands = row(*((each, 1) for each in lists if each), gap=10)
        add_tab(self.tabs, title, holder(column(top, bands, None, gap=4)))

    def _pick(self, site: str) -> None:
        fields = list(self.sites.values())
        self.tabs.setCurrentIndex(min(self.tabs.currentIndex(), len(fields) - 1))
        fields[self.tabs.currentIndex()].pick(site)

    def _mark(self) -> None:
        chosen: dict[str, tuple[int, bool]] = {}
        for channel, field in reversed(list(enumerate(self.sites.values()))):
            first, sign, second = split_sites(field.line.text())
            chosen |= {second: (channel, sign == "-"), first: (channel, False)}
        self.head.show_chosen({name: role for name, role in chosen.items() if name})
