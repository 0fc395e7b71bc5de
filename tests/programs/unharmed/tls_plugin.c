/* With TLS descriptors, these arguments stay in their registers while the loader allocates the
 * thread's copy of `sums`. The loader itself uses the first two registers. */
static __thread double sums[300];

double filter(double unused, double also_unused, double first, double second, double third,
              double fourth) {
    (void)unused, (void)also_unused;
    sums[0] += first;
    sums[70] += second;
    sums[140] += third;
    sums[210] += fourth;
    return sums[0] + 2 * sums[70] + 3 * sums[140] + 4 * sums[210];
}
