"""All that a new estimator needs: least squares on each predictor's mean over time."""

from dataclasses import dataclass

import numpy as np

from rfq_core.model.effects import Effects
from rfq_core.model.features import FeatureMap, feature_effects
from rfq_core.model.fit import Fit, Uncertainty
from rfq_core.model.registry import Method, register
from rfq_core.robust.scale import distance_z_scores


@dataclass
class Bootstrap(Uncertainty):
    kind = "toy-bootstrap"

    refits: list

    def draws(self, progress):
        return self.refits

    def record(self):
        return {"refits": [effects.record() for effects in self.refits]}

    @classmethod
    def from_record(cls, record):
        return cls([Effects.from_record(effects) for effects in record["refits"]])


def least_squares(sample, terms):
    maps = {
        name: FeatureMap(x.values.mean(axis=0), x.weights, np.ones((len(x.weights), 1)))
        for name, x in sample.predictors.items()
    }
    design = np.hstack([maps[name](sample.values[name]) for (name,) in terms])
    slopes = np.linalg.lstsq(design, sample.response)[0]
    return feature_effects(
        sample.response.mean(axis=0),
        maps,
        dict.fromkeys(terms, np.zeros((1, 1), int)),
        dict(zip(terms, slopes[:, None], strict=True)),
        np.eye(len(sample.axis)),
    )


def fit(sample, options, progress):
    terms = [term for term in options.terms if not term.is_pair]
    effects = least_squares(sample, terms)
    resamples = np.random.default_rng(options.seed).integers(len(sample), size=(10, len(sample)))
    refits = [least_squares(sample.take(rows), terms) for rows in resamples]
    squares = np.mean((sample.response - effects.predict(sample.values)) ** 2, axis=1)
    return Fit(
        effects, Bootstrap(refits), distance_z_scores(squares), 4.0, dict.fromkeys(terms, 1.0)
    )


register(Method("toy", "Toy", "Least squares on means.", fit, robust=False))
