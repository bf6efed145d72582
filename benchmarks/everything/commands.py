"""The jobs of the `nfb` commands, in an order in which each finds what it needs."""

import shlex
from collections import Counter
from functools import partial

import typer

from benchmarks.everything.inputs import Job
from nfb_app.cli import main

# A line is a command. {name} is one of the Inputs, and {out} a folder for results. After a # comes
# a title; or "fixed", if it has no input that can be larger; or "needed", if later lines need it.
SCRIPT = """
--help                                                          # fixed
protocols                                                       # fixed
check smr                                                       # fixed
demo --headless --fast                                          # fixed
devices lsl                                                     # fixed
launcher                                                        # fixed
bench                                                           # fixed
run smr {unattended} --set baseline=20s --duration {seconds}
replay {session} --verify
info {edf}                                                      # of an EDF file
info {session}                                                  # of a session
export {session} --format csv --out {out}/csv                   # as CSV
export {session} --format edf --out {out}/s.edf                 # as EDF
export {session} --format bdf --out {out}/s.bdf                 # as BDF
export {session} --format bids --out {out}/bids                 # as BIDS
analyze {edf} --no-cache --jobs 1
decode {imagery}/04_raw.fif {imagery}/08_raw.fif --left T1 --right T2
report {session} --out {out}/session.html                       # of a session
correct {session} --unit mV --reason Test
norms build {healthy} --name lab --reference linked-ears        # needed
norms import {out}/own/nfb_data_dir/norms/lab.norms.json --name two
norms list
map {edf} --stop {rest} --eyes closed --age 22 --reference linked-ears --norms lab --out {page}
participant add NEW {records}
participant list {records}
participant show P0 {records}
participant note P0 Slept {records}
participant score P0 memory 12 --timepoint pre {records}
participant set P0 alpha_peak=10 {records}
participant import-scores {scores} --timepoint pre {records}
participant scores {records}
participant symptoms P0 Sleep {records}                         # needed
participant rate {visits[0]} Sleep 3
participant history P0 --out {out}/history.csv {records}
report --participant P0 --out {out}/P0.html {records}           # of a participant
participant move {visits[1]} P1
participant set-aside {visits[2]} --reason Test
participant export P0 --out {out}/P0.zip {records}
participant backup --out {out}/backup.zip {records}             # needed
participant restore {out}/backup.zip --to {out}/restored
participant conflicts {records}
participant erase P2 --yes {records}
recover {records}
doctor {records}
study check {study}                                             # fixed
study power {study} --effect 0.5                                # fixed
study simulate {study} --participants {people} --blind          # needed
study list
study show trial-sim1
study due trial-sim1
study log trial-sim1
study unlock trial-sim1
study enrol trial-sim1 LATE                                     # needed
study enroll trial-sim1 LATER
study not-enrolled trial-sim1 --reason Test
study run trial-sim1 LATE {unattended}                          # needed
study form trial-sim1 LATE --guess real --no-adverse
study skip trial-sim1 LATE --reason Test
study deviation trial-sim1 LATE --reason Test
study withdraw trial-sim1 LATE --reason Test
study unblind trial-sim1 --all --reason Test                    # needed
study key trial-sim1
study export trial-sim1 --out {out}/study
report --study trial-sim1 --out {out}/study.html                # of a study
study create {crossover}                                        # fixed
study amend cross {amended} --reason Test                       # fixed
study passphrase cross                                          # fixed
study enrol cross X0 --pilot                                    # fixed
study run cross X0 {unattended}                                 # fixed
study enrol cross X1                                            # fixed
study run cross X1 {unattended}                                 # fixed
study ask cross X1 --answer rested=3 --answer awake=2 --answer remark=No    # fixed
study waive cross X1 --reason Test                              # fixed
study create {two_sites}                                        # fixed
study site sites BE --stratum site=Bern --out {out}/bern.zip    # fixed
study join {out}/bern.zip {at_the_site}                         # fixed
study send sites --out {out}/from-bern.zip                      # fixed
"""
# The first two are in pages.py. The last needs a conflict, and then changes one row.
_LEFT_OUT = ("console", "edit", "settle")


def everything(command=None, path="nfb"):
    command = command or typer.main.get_command(main.build())
    if not hasattr(command, "commands"):
        return [] if command.name in _LEFT_OUT else [path]
    return [n for name, one in command.commands.items() for n in everything(one, f"{path} {name}")]


def nfb(*arguments):
    try:
        main.main(list(arguments))
    except SystemExit as end:
        if end.code:
            raise RuntimeError(f"exit code {end.code}") from None


class _Fields:
    def __init__(self, inputs):
        self._inputs = inputs

    def __getitem__(self, name):
        inputs = self._inputs
        if name == "records":  # it only has them made
            return inputs.visits and ""
        if name == "at_the_site":
            return inputs.use_computer("site") or ""
        plain = {"out": inputs.folder, "seconds": 180 * inputs.size, "people": 4 * inputs.size}
        plain |= {"rest": 100 * inputs.size, "page": inputs.folder / "map.html"}
        return plain[name] if name in plain else getattr(inputs, name)


def jobs(inputs):
    def prepare(line):
        line = line.replace("{unattended}", "--source synthetic --headless --fast")
        words = (word.format_map(_Fields(inputs)) for word in shlex.split(line))
        return partial(nfb, *filter(None, words))

    named = Counter()
    for text in SCRIPT.strip().splitlines():
        line, _, remark = text.partition("#")
        words, remark = line.split(), remark.strip()
        name = " ".join(words[: 2 if words[0] in ("participant", "study", "norms") else 1])
        title = "" if remark in ("fixed", "needed") else remark
        name = f"nfb {name} {title}".strip()
        named[name] += 1
        name += f", case {named[name]}" * (named[name] > 1)
        yield Job(
            name,
            partial(prepare, line),
            grows=remark != "fixed",
            needed=remark == "needed",
        )
