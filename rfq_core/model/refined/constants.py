"""The tuning constants of the refined and the timed fit, each with its reason.

Lengths are Matérn length scales, as shares of the domain that they act on.
"""

# Priors of surfaces
LENGTHS = (0.02, 0.05, 0.12, 0.3, 0.7, 1.5)  # from a local feature to a plane
USUAL_LENGTH = 0.3  # candidates are compared under one prior, and tuned once chosen
LENGTH_PRIOR = 0.5  # cost of a squared log ratio to the usual length: few subjects choose badly
POOLING = 0.3  # df that draw a term's variances together, as each rests on one component
PRIOR_WIDENING = 2.0  # prior variances are estimates too, so bands take wider ones

# Priors of the timed model
LAG_DAYS = 42  # four weeks cut off the delay from cases to deaths
LAG_SHARE = 1 / 6  # of the grid, where it has no dates
FEWEST_LAGS = 4  # fewer have no shape, so the automatic method does not try them
DELAY_LENGTHS = (0.08, 0.15, 0.3, 0.6)  # from a peak a few days wide to a slow decay
COARSE_LENGTH = 0.4  # drift and pairs need only the rough shape of a delay
LEVEL_LENGTHS = (0.15, 0.4, 1.5)  # what sets a level: from one season to the plain mean
TIME_LENGTHS = (0.1, 0.25, 0.6)  # how fast an effect may change over the window
PERSISTENT = 0.5**0.5  # a correlation: the first value then tells half of what came before it
FADING_LENGTHS = (0.1, 0.3, 1.0)  # past-only pairs remember a little, much or all of the past
PEAK_WIDTHS = (1 / 6, 2 / 3)  # of the lag range: a reporting error lasts days, or weeks
SLOPE_WIDTHS = (1 / 3, 1.0)  # between those, so that no sum of the two lies wholly in the past
BASELINE_LENGTHS = (0.04, 0.15, 0.6)  # the common log rate of counts can turn within days

# Errors
N_BANDS = 14  # geometric bands of frequencies, each with enough values to measure its power
QUIETEST_BAND = 0.5  # of the mean power: full whitening would rest the fit on reporting noise
NOISE_FLOOR = 1e-6  # of the response's variance: keeps a fit to exact data well posed

# Choice of terms. Penalties are in units of log marginal likelihood.
TERM_PENALTY = 1.0  # timed terms pay this, beside the logarithm of the number of candidates
SURFACE_PENALTIES = (0.4, 50.0, 10.0)  # a, b, c in min(max(a √n, b / n), c)
COMPONENT_PENALTY = 0.18  # × log n, for each component on which a surface fits a variance
STRANGER_FACTOR = 4  # a pair without its main effects is this much less likely to be real
NEAR_TIE = 0.05  # of the error, and of what is explained: lags may cost this, or twice if asked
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
BAD_WEEK = 5  # days in a row at half of that: left in, they hide the subjects that do not fit
BAD_DAY_WINDOW = 1 / 7  # of the grid: long enough that a bad week cannot move that median
BAD_RUNS = (7, 21)  # counts are judged by totals over so many times, as one day says little
BAD_RUN = 5.0  # the deviance residual of such a total that marks it as bad
STRETCHES = 8  # a subject's counts are scored by their totals over so many parts of the window
LEAST_COUNT_SPREAD = 0.25  # keeps the near-equal deviances of rare counts from flagging anyone

# Budgets. These bound time and memory, and are not tuned for accuracy.
MAIN_COLUMNS, PAIR_COLUMNS = 14, 20  # of a surface; the prior leaves next to nothing to the rest
MOST_COMPONENTS = 20  # of the response
BASELINE_FUNCTIONS = 40  # resolve the shortest of the baseline's lengths
# Functions for a delay, its drift, time, a surface and a pair's factor: finest first.
DETAILS = ((20, 3, 12, 6, 2), (12, 2, 6, 4, 2), (8, 0, 6, 3, 1))
USUAL_COLUMNS = 600  # beyond this many in all, terms get fewer each
MOST_COLUMNS = 2000  # beyond this many, a pooled regression is refused
MOST_TERMS = 40  # a stepwise search stops here
MOST_COMPARED = 250  # fixed terms, beyond which the automatic method fits only one model
MOST_PAIRED = 8  # predictors whose pairs the pooled regression tries at once
SHORTLISTS = (3, 12)  # candidates whose exact gain is worked out: at first, and before giving up
DESIGN_VALUES = 20_000_000  # 160 MB: a larger pooled design is thinned,
FEWEST_TIMES = FEWEST_SUBJECTS = 100  # but no further than this
STANDARD_VALUES = 50_000  # enough residuals to set the standard for bad days
MOST_FOLDS = 64  # of the jackknife; a quarter of that beyond the usual columns
N_DRAWS = 200  # behind a band
MACKAY_STEPS = 4  # between two measurements of the noise
SELECTION_ROUNDS = 3  # of choosing surfaces and judging subjects
MOST_ROUNDS = 8  # of refitting and judging
BASELINE_STEPS = 3  # of Fisher scoring for the common rate, in each such round
SETTLED = 0.01  # a fit stands once this share of subjects, and of the noise, still moves
