"""The files and records that the jobs work on, each made when it is first needed."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import edfio
import mne
import numpy as np

from benchmarks.envelope import DATA
from nfb_app import read_recording
from nfb_app.storage.participants.records import Records
from nfb_app.visits.study_simulation import PASSPHRASE
from tests.studies import CROSSOVER, SMALL, STUDY, TWO_SITES, write_study
from tests.support import run_fast, short, simple

RATE = 500


@dataclass(frozen=True)
class Job:
    """`prepare` is not timed. It gives the function that is."""

    name: str
    prepare: Callable[[], Callable[[], object]]
    peer: str = ""
    prepare_peer: Callable[[], Callable[[], object]] | None = None
    grows: bool = True  # whether it has an input that can be larger
    needed: bool = False  # by later jobs


class Inputs:
    """Each `size` brings 3 min of EEG, 10 people, 10 visits of P0 and 4 people in a study."""

    def __init__(self, folder, size):
        folder.mkdir()
        self.folder, self.size = folder, size
        self.file = cache(self._file)
        self.use_computer("own")
        os.environ.update(NFB_PASSPHRASE=PASSPHRASE, NFB_NEW_PASSPHRASE=PASSPHRASE)

    def use_computer(self, computer):
        places = ("NFB_DATA_DIR", "NFB_KEY_DIR", "XDG_DATA_HOME", "APPDATA", "HOME")
        os.environ.update({name: str(self.folder / computer / name.lower()) for name in places})

    @cached_property
    def eeg(self):
        """Gives 19 sites' names and real EEG. A little noise keeps its repeats from being exact."""
        found = read_recording(DATA / "eegmat" / "Subject01_1.edf")
        x = found.read(0, 180 * RATE)[:, :19]
        x = np.concatenate([x[:: (-1) ** turn] for turn in range(self.size)])
        return found.info.names[:19], x + np.random.default_rng(0).normal(0, 0.3, x.shape)

    def _file(self, kind):
        (names, x), path = self.eeg, self.folder / f"rest_raw.{kind}"
        if kind == "csv":
            header = ",".join(["time", *(f"{name} (uV)" for name in names)])
            table = np.column_stack([np.arange(len(x)) / RATE, x])
            np.savetxt(path, table, "%.3f", ",", header=header, comments="")
        elif kind in ("edf", "bdf"):
            whole, one = getattr(edfio, kind.title()), getattr(edfio, f"{kind.title()}Signal")
            pairs = zip(names, x.T, strict=True)
            whole([one(y, RATE, label=n, physical_dimension="uV") for n, y in pairs]).write(path)
        else:
            raw = mne.io.RawArray(x.T / 1e6, mne.create_info(names, RATE, "eeg"), verbose="error")
            raw.save(path, verbose="error")
        return path

    @property
    def edf(self):
        return self.file("edf")

    @cached_property
    def imagery(self):
        """Gives a folder with two files of cued imagery, each of 15 trials for each `size`."""
        (folder := self.folder / "imagery").mkdir()
        for run in ("04", "08"):
            (path,) = DATA.glob(f"eegmmidb/**/S005R{run}.edf")
            raws = [mne.io.read_raw(path, verbose="error") for _ in range(self.size)]
            mne.concatenate_raws(raws).save(folder / f"{run}_raw.fif", verbose="error")
        return folder

    @cached_property
    def session(self):
        protocol = short("smr", blocks=self.size, trial="160 s")
        return run_fast(protocol, out=self.folder / "session").path

    @cached_property
    def visits(self):
        """Gives the folders of P0's visits. The others have one visit each."""
        people = [f"P{number}" for number in range(10 * self.size)]
        for person in people:
            Records().ensure_participant(person)
        protocol = simple(trials=1)
        for person in people[1:]:
            run_fast(protocol, options=SMALL, participant=person)
        return [run_fast(protocol, options=SMALL, participant="P0").path for _ in people]

    @cached_property
    def scores(self):
        rows = [f"P{n},{n % 7},{n % 5},{n % 3}" for n in range(10 * self.size)]
        return self._written("scores.csv", ["participant,sleep,mood,focus", *rows])

    @cached_property
    def healthy(self):
        """Gives a table of 6 people's rest for each `size`, to build norms from."""
        files, rows = sorted((DATA / "eegmat_rest").glob("*.edf")), []
        for n in range(6 * self.size):
            raw = mne.io.read_raw(files[n % len(files)], verbose="error")
            # Each is another stretch, since the same recording twice is refused.
            raw.crop(n // len(files)).save(file := self.folder / f"{n}_raw.fif", verbose="error")
            rows.append(f"H{n},{20 + n % 9},closed,{file}")
        return self._written("people.csv", ["participant,age,eyes,file", *rows])

    @cached_property
    def study(self):
        return write_study(self.folder, STUDY + _PRIMARY)

    @property
    def crossover(self):
        return write_study(self.folder, CROSSOVER.replace("name: trial", "name: cross"))

    @property
    def amended(self):
        return self._written("amended.yaml", [self.crossover.read_text().replace("7 d", "8 d")])

    @property
    def two_sites(self):
        return write_study(self.folder, TWO_SITES.replace("name: trial", "name: sites"))

    def _written(self, name, lines):
        (self.folder / name).write_text("\n".join(lines) + "\n", "utf-8")
        return self.folder / name


_PRIMARY = """\
  - {assess: resting, parameters: {baseline: 1 s}, ask: sleep, timepoint: post}
questionnaires:
  sleep: {scale: [0, 9], questions: {rested: I woke up rested.}}
primary: {score: sleep, better: higher, after: post}
"""
