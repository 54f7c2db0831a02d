import copy
import json
from dataclasses import replace

import pytest

from rfq_core.model.fit import Fit
from rfq_core.storage import values


@pytest.fixture(scope="session")
def reopened():
    """A function that gives a copy of a model, whose fit has been through a saved file's form."""

    def reopen(model):
        write, twin = values.Writer(), copy.copy(model)
        text = json.dumps(write(model._trained.fit_record()), allow_nan=False)
        fit = Fit.from_record(values.read(json.loads(text), write.arrays))
        twin._trained = replace(model._trained, fit=fit, memo={})
        return twin

    return reopen
