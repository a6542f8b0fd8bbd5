"""How the kernels' arrays are laid out. All hold doubles, and a row holds one quantity by lane."""

# The lanes that a model's kernel takes at once, and the length of each of its rows. It is fixed
# so that the compiler can vectorise, and no power of two so that rows spread over the cache.
TILE = 144

# The integrator's table has these rows, then the state, its error floors and the constants.
(
    LANE,  # the column of `out`
    STATUS,
    ORIGIN,  # the time at which this stretch began
    SPACING,  # between samples
    ELAPSED,
    STEP_SIZE,  # the solver's own
    LONGEST,  # the limit on that
    SAMPLED,  # how many samples are behind
    ATTEMPTS,  # solver steps since the last sample
    STIFFNESS,  # recent steps that stability limited, rather than accuracy
    STATE,
) = range(11)

RUNNING, FINISHED, FAILED, STIFF = range(4)

# The integrator's scratch space has so many rows, and so many more for each variable.
SCRATCH_ROWS = 6
SCRATCH_ROWS_PER_VARIABLE = 19

MAX_SOLVER_STEPS = 200_000  # between two samples
