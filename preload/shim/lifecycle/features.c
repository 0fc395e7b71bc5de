#include "shim/lifecycle/features.h"

/* Each hook runs for the features in this order. */
/* clang-format off */
#define FEATURES(X) \
    X(stack) \
    X(report) \
    X(signals) \
    X(heap) \
    X(checker) \
    X(hot) \
    X(survey) \
    X(threads) \
    X(functions) \
    X(callbacks) \
    X(blocking) \
    /* end */
/* clang-format on */

#define DECLARE(name) extern const feature name##_feature;
#define ADDRESS(name) &name##_feature,

FEATURES(DECLARE)

const feature *const features[] = {FEATURES(ADDRESS) NULL};
