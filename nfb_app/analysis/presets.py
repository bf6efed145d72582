"""How each study cleaned its recordings, and what it measured."""

from dataclasses import dataclass, replace
from typing import Literal

from nfb_app.eeg.errors import InputError, suggest

# What an analysis can give for a channel, in words for a reader. An entropy curve is summarised
# by its median.
MEASURES = {
    "delta": "Relative delta power (0.1-4 Hz)",
    "theta": "Relative theta power (4-8 Hz)",
    "alpha": "Relative alpha power (8-13 Hz)",
    "beta": "Relative beta power (13-30 Hz)",
    "alpha_power": "Alpha power (8-13 Hz, µV²)",
    "delta_alpha_ratio": "Delta/alpha ratio",
    "alpha_peak": "Alpha peak (Hz)",
    "smr_theta_ratio": "SMR/theta ratio",
    "sample_entropy": "Sample entropy",
    "approximate_entropy": "Approximate entropy",
    "lempel_ziv": "Lempel-Ziv complexity",
    "multiscale_entropy": "Multiscale entropy (median of scales)",
    "weighted_multiscale_entropy": "Weighted multiscale entropy (median of scales)",
}
ENTROPIES = tuple(MEASURES)[-5:]


@dataclass(frozen=True)
class Cleaning:
    band: tuple[float, float] = (0.1, 60.0)  # passed whole; 50 and 60 Hz are notched
    blinks: bool = False
    blink_uv: float | None = None  # for `blink_window`; None adapts to the recording
    epoch: float = 10.0
    reject_uv: float = 500.0
    reference: Literal["recorded", "average", "mastoids"] = "recorded"
    rate: float | None = 256.0  # faster samples are brought down to this before they are measured
    components: bool = False  # remove the independent components of the heart and the muscles
    # The published method: the blinks' first principal component, from -0.2 to 0.5 s of each peak.
    blink_window: bool = False
    contact: bool = True  # leave out what is no EEG; without it, only flat and missing samples

    @property
    def mixes_channels(self) -> bool:
        windows = self.blinks and self.blink_window
        return windows or self.components or self.reference != "recorded"


@dataclass(frozen=True)
class Preset:
    """Vary one with `dataclasses.replace`. The spectral measures are always taken."""

    name: str
    cleaning: Cleaning | None  # None measures the samples as they are
    entropies: tuple[str, ...] = ENTROPIES
    # Seconds of each segment of approximate entropy and of their overlap; None takes all at once.
    segments: tuple[float, float] | None = (30.0, 10.0)
    # Seconds of each part over which the other entropies are averaged; None takes all at once.
    parts: float | None = None
    m: int = 2
    r: float | None = None  # None leaves each entropy its own study's tolerance
    coarsening: Literal["decimate", "average"] = "decimate"
    baseline: tuple[float, float] | None = None  # from and to, in seconds; adds "log2_erds"


PRESETS = {
    preset.name: preset
    for preset in (
        Preset("standard", Cleaning(blinks=True), parts=30.0),
        Preset("raw", None, segments=None),
        Preset("alpha-up", Cleaning((1.0, 45.0), epoch=2.0, reference="average"), ()),
        Preset(
            "imagined-imitation",
            Cleaning(
                (0.5, 100.0), True, 200.0, 2.0, reference="mastoids", rate=None, blink_window=True
            ),
            (),
        ),
        Preset("smr-theta", Cleaning((0.5, 60.0), rate=128.0), ("approximate_entropy",)),
        Preset("motor-imagery", Cleaning(), ("multiscale_entropy",)),
        Preset(
            "relax-attend",
            Cleaning((0.5, 40.0), blinks=True, rate=1000.0, components=True),
            ("lempel_ziv", "weighted_multiscale_entropy"),
        ),
    )
}


def get_preset(preset: str | Preset) -> Preset:
    if isinstance(preset, Preset):
        return preset
    if preset not in PRESETS:
        raise InputError(f"There is no preset '{preset}'.{suggest(preset, PRESETS)}")
    return PRESETS[preset]


def as_first_frozen(preset: Preset) -> Preset:
    """The preset as it was for studies whose `rest_cleaning` is 1, which keep their results."""
    if (cleaning := preset.cleaning) is None:
        return preset
    blinks = cleaning.blinks and preset.name != "standard"
    first = replace(cleaning, blinks=blinks, blink_window=True, contact=False)
    return replace(preset, cleaning=first, parts=None)


def describe(preset: str | Preset) -> str:
    """The cleaning in a few sentences, for a methods paragraph."""
    cleaning, parts = get_preset(preset).cleaning, get_preset(preset).parts
    if cleaning is None:
        return "The samples were measured as recorded, with nothing filtered or rejected."
    blinks = (
        "Blinks were removed as their first principal component."
        if cleaning.blink_window
        else "Blinks were subtracted by regression on the eye signal, or cut from a channel whose "
        "own EEG that would have changed. Sideways glances were subtracted."
    )
    sentences = [
        "Gaps, flat stretches and stretches marked as bad were left out.",
        "So was an electrode while it was dead, loose, noisy or clipped." * cleaning.contact,
        f"The EEG was filtered to {cleaning.band[0]:g}-{cleaning.band[1]:g} Hz, with notches at "
        "the mains frequencies, by a Hamming FIR filter with no delay.",
        blinks * cleaning.blinks,
        "Independent components (FastICA) of the heart and of muscles were removed."
        * cleaning.components,
        f"A channel's {cleaning.epoch:g} s epoch was rejected if it passed "
        f"±{cleaning.reject_uv:g} µV, or both ±100 µV and four times the median epoch's peak.",
        {
            "recorded": "",
            "average": "Recordings of 19 or more channels were referred to their common average.",
            "mastoids": "Recordings that hold both mastoids were referred to their mean.",
        }[cleaning.reference],
        f"Faster recordings were resampled to {cleaning.rate:g} Hz." if cleaning.rate else "",
        f"Entropies and complexity are means over parts of {parts:g} s." if parts else "",
    ]
    return " ".join(filter(None, sentences))
