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
    BREAKPOINT,  # the index of the last one passed
    EARLIEST,  # the times between which the right side is taken, until the next breakpoint
    LATEST,
    STOP,  # the elapsed time at that breakpoint, or at the end
    JITTER,  # the relative rounding of time; 0 if the right side does not depend on it
    LARGE,  # a variable beyond this that outruns the resolution of time blows up
    SAMPLED,  # how many samples are behind
    ATTEMPTS,  # solver steps since the last sample
    STIFFNESS,  # recent steps that stability limited, rather than accuracy
    STATE,
) = range(16)

RUNNING, FINISHED, FAILED, STIFF = range(4)

# The integrator's scratch space has so many rows, and so many more for each variable.
SCRATCH_ROWS = 6
SCRATCH_ROWS_PER_VARIABLE = 20

MAX_SOLVER_STEPS = 200_000  # between two samples
# The absolute error in a variable that is followed in relative terms. Any lower, and LSODA's
# difference quotients overflow.
RELATIVE_FLOOR = 1e-250
# A variable that falls below this can no longer be followed, and becomes exactly 0.
UNDERFLOW = 1e-240

# What a call of `strokes` does.
LINE, DOTS, LAY_ON = range(3)
FAR = 1e150  # pixels, beyond which a line's points are drawn in, lest their differences overflow
