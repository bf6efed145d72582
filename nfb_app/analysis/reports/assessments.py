"""Which sessions are a study's assessments. Those give real feedback in every arm, so their
trials must stay out of the training results."""

from collections.abc import Sequence
from contextlib import suppress

from nfb_app.analysis.reports.training import TrainingResult
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.study import Study


def mark_assessments(records: Records, trainings: Sequence[TrainingResult]) -> None:
    ids: set[str] = set()
    for name in {training.session.header.study for training in trainings}:
        with suppress(InputError):  # the sessions may come from another computer's study
            visits = Study(records, name).all_visits().values() if name else ()
            states = (state for own in visits for state in own if not state.plan.training)
            ids.update(state.session.header.id for state in states if state.session)
    for training in trainings:
        training.assessment = training.session.header.id in ids
