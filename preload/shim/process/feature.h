/* What a feature does at each turn of a process's life. Any member may be null.
 *
 * A folder NAME defines `const feature NAME_feature`, and lifecycle/features.c lists it. All but
 * `after_fork_in_parent` run inside the shim (thread.h), with errno kept. All after `start` are
 * own work (own/work.h), except in a plain process. */
#pragma once

#include "shim/process/symbols/loaded_files.h"

typedef struct exec_request {
    int folder;
    const char *path; /* null if it is to be searched for, or is an open file */
    char *const *environment;
    bool is_for_child;      /* as with posix_spawn: this process goes on */
    bool interrupted;       /* see exit_begins */
    uintptr_t stack_in_use; /* the lowest address of the program's stack that is */
} exec_request;

typedef struct feature {
    /* Whether the options ask it to report on the whole process tree at exit. */
    bool (*reports_on_run)(void);
    /* At the first heap call, perhaps before the C library is ready. The options are known, and the
     * heap is not built yet, so this is where to give it hooks. */
    void (*configure)(void);
    void (*start)(void); /* the C library is ready */
    /* For each file that is there at the start, and for each later one before its constructors run.
     * It may not be relocated yet. The loader's lock is held. */
    void (*file_loaded)(loaded_file *file);
    void (*files_will_go)(void); /* their destructors have run, and they are still mapped */
    void (*file_unloaded)(loaded_file *file);
    void (*files_changed)(void);   /* after each round of loading or unloading */
    void (*labels_expected)(void); /* a program with hot_path.h has found the shim */
    void (*main_begins)(void);

    /* Each of these runs on the thread that it is about. */
    void (*thread_begins)(void *argument); /* of its start routine; not called for main */
    void (*thread_returns)(void);          /* what follows is the runtime's tear-down */
    void (*thread_ends)(void);             /* only after thread_enrol; may come more than once */

    void (*before_fork)(void);
    void (*after_fork_in_parent)(void);
    void (*after_fork_in_child)(void);
    /* The process, or a child of vfork, tries to run another program. The second is called if that
     * fails, and is not own work. */
    void (*before_exec)(const exec_request *request);
    void (*after_exec)(void);

    /* The program's own work is over. If `interrupted`, a signal handler is exiting from inside the
     * shim, whose locks may be held. */
    void (*exit_begins)(bool interrupted);
    /* Not called if interrupted. An orderly exit is one that has run its handlers. */
    void (*last_checks)(bool is_orderly);
    /* Brings the ledger up to date for a verdict, also before an abort. Runs exclusively. */
    void (*publish)(bool is_final);
} feature;
