# The loops over a row of runs, where Monte Carlo spends its time. typings/ tells mypy what they look like.
#
# Where the compiler can, each is built twice, and the processor's wider vectors are used if it has them.
# Both do the same arithmetic in the same order, so a seed gives the same runs on every machine.

cdef extern from *:
    """
    #include <cstdlib>
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define ROW __attribute__((target_clones("avx2", "default"), unused)) static void
    #else
    #define ROW static inline void
    #endif
    #define LESSER(a, b) ((b) < (a) ? (b) : (a))
    #define GREATER(a, b) ((b) > (a) ? (b) : (a))
    typedef const double* __restrict In;
    typedef double* __restrict Out;

    ROW set_after(Out out, In earlier, double lag, long long runs) {
        for (long long i = 0; i < runs; i++) out[i] = GREATER(0.0, earlier[i] + lag);
    }
    ROW set_sum(Out out, In start, In duration, double lag, long long runs) {
        for (long long i = 0; i < runs; i++) out[i] = start[i] + duration[i] + lag;
    }
    ROW raise_after(Out out, In earlier, double lag, long long runs) {
        for (long long i = 0; i < runs; i++) out[i] = GREATER(out[i], earlier[i] + lag);
    }
    ROW raise_to_wait(Out out, In start, In end, double lag, long long runs) {
        for (long long i = 0; i < runs; i++) out[i] = GREATER(out[i], LESSER(end[i], start[i] + lag));
    }
    ROW raise_and_sum(Out last, Out sum, In times, long long runs) {
        for (long long i = 0; i < runs; i++) {
            last[i] = GREATER(last[i], times[i]);
            sum[i] += times[i];
        }
    }
    /* Compilers will not vectorise one running minimum of floats, but they do eight side by side. */
    ROW fold_gaps(In start, In end, long long runs, Out least, Out most) {
        double low[8], high[8];
        for (int lane = 0; lane < 8; lane++) low[lane] = high[lane] = end[0] - start[0];
        long long i = 0;
        for (; i + 8 <= runs; i += 8) {
            _Pragma("GCC unroll 1") for (int lane = 0; lane < 8; lane++) {
                double gap = end[i + lane] - start[i + lane];
                low[lane] = LESSER(gap, low[lane]);
                high[lane] = GREATER(gap, high[lane]);
            }
        }
        for (; i < runs; i++) {
            low[0] = LESSER(low[0], end[i] - start[i]);
            high[0] = GREATER(high[0], end[i] - start[i]);
        }
        for (int lane = 1; lane < 8; lane++) {
            low[0] = LESSER(low[0], low[lane]);
            high[0] = GREATER(high[0], high[lane]);
        }
        *least = low[0], *most = high[0];
    }
    ROW to_whole_ticks(Out row, long long runs, In limits, double unit, double longest) {
        const double low = limits[0], high = limits[1], scale = limits[2], shift = limits[3];
        const double whole = 4503599627370496.0;  /* Adding 2^52 rounds, and unlike rint() it vectorises. */
        for (long long i = 0; i < runs; i++) {
            double above = GREATER(row[i], low);
            row[i] = (LESSER(above, high) * scale + shift) * unit;
        }
        for (long long i = 0; i < runs; i++) {
            double positive = GREATER(row[i], 0.0);
            row[i] = LESSER(positive, longest);
        }
        for (long long i = 0; i < runs; i++) row[i] = row[i] + whole - whole;
    }
    """
    void set_after(double* out, double* earlier, double lag, long long runs) noexcept
    void set_sum(double* out, double* start, double* duration, double lag, long long runs) noexcept
    void raise_after(double* out, double* earlier, double lag, long long runs) noexcept
    void raise_to_wait(double* out, double* start, double* end, double lag, long long runs) noexcept
    # A time that is NaN leaves `last` as it is, and shows in `sum`.
    void raise_and_sum(double* last, double* sum, double* times, long long runs) noexcept
    # This leaves the least and the greatest of `end - start` first in `least` and `most`.
    void fold_gaps(double* start, double* end, long long runs, double* least, double* most) noexcept
    # `limits` has the bounds to keep a duration within, then the factor and the shift of a stretch.
    void to_whole_ticks(double* row, long long runs, double* limits, double unit, double longest) noexcept
