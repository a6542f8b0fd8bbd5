/* The logistic map's orbit diagram, with lanes innermost so that it vectorises. */
void diagram(const double *restrict mu, double *restrict x, double *restrict out,
             long lanes, long transient, long keep)
{
    for (long n = 0; n < transient; n++)
        for (long i = 0; i < lanes; i++)
            x[i] = mu[i] * x[i] * (1 - x[i]);
    for (long n = 0; n < keep; n++)
        for (long i = 0; i < lanes; i++)
            out[n * lanes + i] = x[i] = mu[i] * x[i] * (1 - x[i]);
}
