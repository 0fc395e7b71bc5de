// Calls into GLib and Qt, which allocate through functions of their own.
#include "test_program.h"

#include <glib.h>

#include <QtCore/QVector>

NOINLINE void process(int count) {
    g_free(opaque(g_malloc(32)));                                                   // plain
    g_free(opaque(g_strdup(static_cast<char *>(opaque(program_invocation_name))))); // copies
    QVector<float> samples(count);                                                  // vector
    opaque(samples.data());
}

int main(int count, char **) {
    process(count);
}
