"""How far the terms and the flags of a fit can be believed."""

import pandas as pd

from rfq_core.model.face.attributes import FittedAttributes
from rfq_core.model.inference.screening import screened
from rfq_core.model.inference.significance import TermTests, significance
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
