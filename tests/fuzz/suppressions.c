/* The input is a suppression file or a baseline. Each of its site lines must accept itself, and
 * each other pattern also serves as the name of a frame that a baseline then describes. */
#include "support.h"

#include "common/options/options.h"
#include "verdict/suppressions/baseline.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static void describe(const char *name) {
    text frames = {0};
    text line = {0};
    put_frame(&frames, &(frame){name, 1, name, name, name, name, name, .line = 1});
    baseline_describe(&line, &(baseline_site){"malloc", "", fields_of(&frames), 1});
    REQUIRE(baseline_line_is_valid(text_string(&line)));
    baseline_match(text_string(&line));
    text_free(&frames);
    text_free(&line);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char path[64];
    int file = memfd_create("input", 0);
    REQUIRE(write(file, data, size) == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    options.given[OPTION_SUPPRESSIONS] = path;
    text said = {0};
    if (suppressions_load(&said)) {
        for (const suppression *rule = suppressions_first(); rule; rule = rule->next)
            if (rule->kind == SUPPRESS_SITE)
                REQUIRE(baseline_match(rule->pattern));
            else
                describe(rule->pattern);
        suppressions_carry_over(&said);
    } else {
        REQUIRE(said.length);
    }
    text_free(&said);
    close(file);
    return 0;
}
