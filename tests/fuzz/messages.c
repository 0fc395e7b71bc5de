/* The input is a question to the inspector, and is also read as an answer. The one file that it can
 * name is that of the variable SUBJECT, as "1:subject". */
#include "support.h"

#include "common/run/inspection.h"
#include "common/run/wire.h"
#include "machine/plan.h"

#include <fcntl.h>
#include <sys/socket.h>

__typeof__(dwfl_report_elf) report_any __asm__("__real_dwfl_report_elf");
__typeof__(dwfl_report_elf) report_if_provided __asm__("__wrap_dwfl_report_elf");

Dwfl_Module *report_if_provided(Dwfl *session, const char *name, const char *path, int file,
                                GElf_Addr base, bool adds) {
    return report_any(session, name, file < 0 ? "" : path, file, base, adds);
}

static void read_as_answers(const text *message) {
    for (fields rest = fields_of(message); fields_left(&rest);) {
        plan_entry entry = take_plan_entry(&rest);
        REQUIRE(entry.rest.end <= text_string(message) + message->length);
    }
    for (fields rest = fields_of(message); fields_left(&rest);)
        take_frame(&rest);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static int ends[2];
    if (!ends[1]) {
        const char *subject = getenv("SUBJECT");
        REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && subject);
        binary_provide("1:subject", open(subject, O_RDONLY));
    }
    text sent = text_of_input(data, size);
    text question = {0};
    text answer = {0};
    REQUIRE(wire_send(ends[0], &sent, -1) && wire_receive(ends[1], &question, NULL, 0));
    REQUIRE(question.length == size && memcmp(text_string(&question), data, size) == 0);
    inspect(&question, &answer);
    read_as_answers(&question);
    text_free(&sent);
    text_free(&question);
    text_free(&answer);
    return 0;
}
