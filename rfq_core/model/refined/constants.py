"""The tuning constants of the refined fit, each with its reason.

Lengths are Matérn length scales, as shares of the domain that they act on.
"""

# Priors of surfaces
LENGTHS = (0.02, 0.05, 0.12, 0.3, 0.7, 1.5)  # from a local feature to a plane
USUAL_LENGTH = 0.3  # candidates are compared under one prior, and tuned once chosen
LENGTH_PRIOR = 0.5  # cost of a squared log ratio to the usual length: few subjects choose badly
POOLING = 0.3  # df that draw a term's variances together, as each rests on one component
PRIOR_WIDENING = 2.0  # prior variances are estimates too, so bands take wider ones

# Errors
NOISE_FLOOR = 1e-6  # of the response's variance: keeps a fit to exact data well posed

# Choice of terms. Penalties are in units of log marginal likelihood.
SURFACE_PENALTIES = (0.4, 50.0, 10.0)  # a, b, c in min(max(a √n, b / n), c)
COMPONENT_PENALTY = 0.18  # × log n, for each component on which a surface fits a variance
STRANGER_FACTOR = 4  # a pair without its main effects is this much less likely to be real
ROUGH_SHARE = 0.1  # a rough shape of the response is kept if it explains this much of the rest,
ROUGH_LEVEL = 1e-6  # at a level that is strict, as the shape is the best of many

# Outliers
CUTOFF = 4.0  # a robust z-score that clean subjects hardly ever reach
CORE_SHARE = 0.55  # a majority is always trusted, which sets the breakdown point,
FEWEST_IN_CORE = 8  # and so are as many subjects as a fit needs
ORDINARY_BELOW = 3.0  # z-score of a predictor: the start may be stricter than the flags
START_PENALTY = 0.5  # a light ridge, so that half of the subjects cannot be fitted exactly
FULL_WEIGHT_UP_TO = 2.0  # × the median squared error: noisier subjects count for less
MOST_INFLATION = 4.0  # or outlying predictors would excuse any error by their leverage
PEAK_DISCOUNT = 1.5  # the largest of many errors has a longer tail than their sum
TREND_DEGREE, WAVE_DEGREE = 5, 24  # cosines along which a faint but systematic error shows
NEGLIGIBLE = 1e-3  # of the response's variance: smaller errors are never outlying
BAD_DAY = 8.0  # × the 80% point of departures from a running median: real tails are long
BAD_DAY_WINDOW = 1 / 7  # of the grid: long enough that a bad week cannot move that median

# Budgets. These bound time and memory, and are not tuned for accuracy.
MAIN_COLUMNS, PAIR_COLUMNS = 14, 20  # of a surface; the prior leaves next to nothing to the rest
MOST_COMPONENTS = 20  # of the response
USUAL_COLUMNS = 600  # beyond this many in all, terms get fewer each
MOST_TERMS = 40  # a stepwise search stops here
SHORTLISTS = (3, 12)  # candidates whose exact gain is worked out: at first, and before giving up
FEWEST_SUBJECTS = 100  # set the standard for bad days, however long their curves
STANDARD_VALUES = 50_000  # enough residuals to set the standard for bad days
N_DRAWS = 200  # behind a band
MACKAY_STEPS = 4  # between two measurements of the noise
SELECTION_ROUNDS = 3  # of choosing surfaces and judging subjects
MOST_ROUNDS = 8  # of refitting and judging
SETTLED = 0.01  # a fit stands once this share of subjects, and of the noise, still moves
