"""A version 1 document as a version 2 record.

Version 1 listed the fitted objects with their classes and fields. They are read here as plain
namespaces, so none of those classes need exist.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from rfq_core.analysis.run import prepare_for
from rfq_core.model.records import Record, store
from rfq_core.model.settings import Settings
from rfq_core.storage import schema
from rfq_core.storage.values import Arrays
from rfq_core.storage.version1.intervals import LeverageIntervals


def migrate(document: Record, arrays: Arrays) -> Record:
    fit, encoding = _objects(document["model"], arrays)
    curves = _curves(document["curves"], arrays)
    # Version 1 did not store what was prepared, so its steps run again.
    dataset = schema.dataset_from(document["dataset"], schema.curves_from(curves))
    prepared = prepare_for(dataset, Settings.from_dict(document["settings"]))
    return {
        "dataset": document["dataset"],
        "curves": curves,
        "prepared": schema.prepared_record(prepared),
        "settings": document["settings"],
        "encoding": {
            "predictors": [{"name": n, **_encoder(e)} for n, e in encoding.predictors.items()],
            "response": _encoder(encoding.response),
            "exposure": None,
        },
        "rows": np.arange(len(prepared.subjects)),
        "fit": _fit(fit, vars(encoding.response.mixed_model.axis)),
    }


def _objects(model: Record, arrays: Arrays) -> Any:
    objects: list[SimpleNamespace] = []

    def read(node: Any) -> Any:
        match node:
            case list():
                return tuple(map(read, node))
            case {"list": items}:
                return list(map(read, items))
            case {"dict": pairs}:
                return {read(key): read(value) for key, value in pairs}
            case {"array": name}:
                return arrays[f"model/{name}"]
            case {"float": text}:
                return float(text)
            case {"index": labels, "name": name, "dtype": dtype}:
                return pd.Index(labels, name=read(name), dtype=dtype)
            case {"object": number}:
                return objects[number]
        return node

    # An object refers only to earlier ones, so one pass reads them all.
    for entry in model["objects"]:
        fields = {name: read(value) for name, value in entry["fields"].items()}
        objects.append(SimpleNamespace(**fields, was=entry["class"]))
    return read(model["trained"])


def _curves(curves: Record, arrays: Arrays) -> Record:
    subjects = pd.Index(curves["subjects"], dtype=str, name=curves["subject_name"])
    return {
        "variables": [
            {
                "name": variable["name"],
                "subjects": subjects,
                "times": pd.Index(arrays[f"curves/{number}/times"], name=variable["time_name"]),
                "values": arrays[f"curves/{number}/values"],
            }
            for number, variable in enumerate(curves["variables"])
        ],
        "attributes": [{"name": n, "values": values} for n, values in curves["attributes"].items()],
        "notes": curves["notes"],
    }


def _encoder(old: Any) -> Record:
    if old.was == "number":
        return {"kind": "number", "median": old.centre, "spread": old.spread}
    if old.was == "category":
        return {"kind": "category", "baseline": old.baseline, "levels": old.levels}
    model = old.mixed_model
    return {
        **vars(model),
        "kind": "curve",
        "axis": vars(model.axis),
        "splines": model.basis,
        "median": old.centre,
        "distances": old.distances,
        "past_only": old.past_only,
    }


def _fit(old: Any, axis: Record) -> Record:
    effects = _effects(old.effects)
    lags = [
        {
            "kind": "v1-lags",
            "term": [name],
            "axis": axis,
            "steps": old.lagged.steps,
            "centre": old.lagged.centres[name],
            "coefficients": coefficients,
            "resamples": old.lagged.resamples[name],
        }
        for name, coefficients in (old.lagged.coefficients if old.lagged else {}).items()
    ]
    truncation = old.truncation and {
        **vars(old.truncation),
        "criterion": old.truncation.rbic,
        "response": vars(old.truncation.response),
        "predictors": [{"name": n, **vars(one)} for n, one in old.truncation.predictors.items()],
    }
    return {
        "effects": effects | {"parts": [*effects["parts"], *lags]},
        "uncertainty": {"effects": effects, **_uncertainty(old.uncertainty)},
        "intervals": store(_intervals(old.uncertainty)),
        "outlier_scores": old.scores,
        "outlier_cutoff": old.cutoff,
        "subject_weights": None,
        "effective_df": [{"term": term, "df": df} for term, df in old.effective_df.items()],
        "selection": list(map(vars, old.path)),
        "ineligible": old.ineligible,
        "notes": old.notes,
        "truncation": truncation,
    }


def _effects(old: Any) -> Record:
    if old.was == "refined.past_effects":
        parts = [
            {
                "kind": "v1-past",
                "term": term,
                "features": list(map(vars, part.maps)),
                "columns": part.columns,
                "coefficients": part.coefficients,
                "response_functions": part.time_basis,
            }
            for term, part in old.parts.items()
        ]
    else:
        parts = [
            {
                "kind": "interaction" if len(term) == 2 else "surface",
                "term": term,
                "features": [
                    {"name": name, **vars(old.maps[name]), "functions": old.maps[name].basis}
                    for name in term
                ],
                "columns": columns,
                "coefficients": old.coefficients[term],
                "response_functions": old.response_basis,
            }
            for term, columns in old.columns.items()
        ]
    return {"intercept": old.intercept, "parts": parts}


def _uncertainty(old: Any) -> Record:
    if old.was == "truncated.uncertainty":
        problem = old.problem
        return {
            "kind": "bootstrap",
            "response": _decomposition(problem.response),
            "predictors": [
                {"name": name, "scalar": name in problem.scalars, **_decomposition(part)}
                for name, part in problem.predictors.items()
            ],
            "robust": problem.robust,
            "subject_weights": old.weights,
            "groups": None,
            "k_x": old.k_x,
            "seed": old.seed,
        }
    if old.was == "refined.past_posterior":
        errors = [old.errors[term] for term in old.effects.parts]
        return {"kind": "v1-past-posterior", "errors": errors}
    return {
        "kind": "posterior",
        "response_functions": old.effects.response_basis,
        "gram": old.gram,
        "column_means": old.means,
        "prior_ratios": old.ratios,
        "component_noise": old.noise,
        "total_weight": old.total_weight,
        "unseen": [{"name": name, "functions": rest} for name, rest in old.unseen.items()],
        "seed": old.seed,
    }


def _intervals(old: Any) -> LeverageIntervals:
    if old.was == "truncated.uncertainty":
        spread = old.spread
        leverage = np.zeros(1), spread.inverse_gram[None], spread.modelled[None]
        return LeverageIntervals(spread.noise, spread.quantiles, *leverage)
    noise, quantiles = old.scatter.variance, old.scatter.table
    if old.was == "refined.past_posterior":
        nothing = np.zeros(1), np.zeros((1, 1, 1)), np.zeros((1, len(noise)))
        return LeverageIntervals(noise, quantiles, *nothing)
    inverses = []
    for ratios in old.ratios.T:
        prior = np.sqrt(np.outer(ratios, ratios))
        covariance = prior * np.linalg.inv(np.eye(len(ratios)) + prior * old.gram)
        inverses.append(block_diag(1.0 / old.total_weight, covariance))
    modelled = old.noise[:, None] * old.effects.response_basis.T**2
    return LeverageIntervals(
        noise, quantiles, np.append(0.0, old.means), np.array(inverses), modelled
    )


def _decomposition(old: Any) -> Record:
    return {**vars(old), **vars(old.expansion), "splines": old.expansion.basis}
