"""How far the terms and the flags of a fit can be believed."""

import pandas as pd

from rfq_core.model.face.attributes import FittedAttributes
from rfq_core.model.inference.screening import screened
from rfq_core.model.inference.significance import TermTests, significance
from rfq_core.model.inference.stability import N_RESAMPLES, Stability, stability
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, silent


class InferenceMethods(FittedAttributes):
    def term_tests(self, progress: Progress = silent) -> pd.DataFrame:
        """Test whether each candidate term adds anything to the others.

        The tests flip the signs of each subject's (or group's) score. They cover all candidates,
        chosen or not, so they hold after selection, whichever method chose.

        Parameters
        ----------
        progress : as for `fit`

        Returns
        -------
        DataFrame
            A row for each candidate `term`. `p_value` is adjusted for their number, and is never
            much below 0.001. `clear` says that it is at most 0.05, and `chosen` that the term is
            in `terms_`. `tied_with` holds the terms from which it cannot be told apart: some of
            them matter, but each can stand in for the others.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=5, n_points=21, random_state=0)
        >>> tests = FunctionOnFunctionRegression(terms="main").fit(data.X, data.y).term_tests()
        >>> list(tests.term[tests.clear])
        [('X1',), ('X2',), ('X3',), ('X4',)]
        """
        tests, chosen = self._term_tests(progress), self.terms_
        ties = {term: tied for tied in tests.inseparable for term in tied}
        rows = [
            (
                tuple(term),
                p_value,
                term in tests.clear,
                term in chosen,
                tuple(tuple(other) for other in ties.get(term, ()) if other != term),
            )
            for term, p_value in tests.p_values.items()
        ]
        table = pd.DataFrame(rows, columns=["term", "p_value", "clear", "chosen", "tied_with"])
        return table.astype({"p_value": float, "clear": bool, "chosen": bool})

    def stability(self, n_resamples: int = N_RESAMPLES, progress: Progress = silent) -> Stability:
        """Refit to resamples, and count how often each term is chosen and each subject flagged.

        A resample is two thirds of the subjects (or of the groups), and the whole method runs on
        it anew. A share says how much a choice depends on who is in the data. It is no p-value:
        a chance pattern of the whole sample is in most resamples too.

        Parameters
        ----------
        n_resamples : int, default=30
            The number of refits. They run on the workers of `joblib.parallel_config`.
        progress : as for `fit`

        Returns
        -------
        Stability
            `terms` is a table of each candidate `term` and its `share`. `subjects` is a Series
            of shares in the order of `subjects_`, with NaN for weight 0.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, contamination=0.1, n_predictors=4, n_points=21, random_state=0)
        >>> found = FunctionOnFunctionRegression().fit(data.X, data.y).stability(6)
        >>> float(found.subjects[data.planted].min())
        1.0
        """
        trained, key = self._require_trained(), f"stability of {n_resamples!r}"
        if key not in trained.memo:
            trained.memo[key] = stability(trained, n_resamples, progress)
        return trained.memo[key]

    def _term_tests(self, progress: Progress = silent) -> TermTests:
        trained = self._require_trained()
        if "term_tests" not in trained.memo:
            options = trained.options
            with single_thread():
                trained.memo["term_tests"] = significance(
                    screened(trained),
                    options.terms,
                    past_only=options.past_only,
                    seed=options.seed,
                    progress=progress,
                )
        return trained.memo["term_tests"]
