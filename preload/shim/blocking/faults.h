/* Page faults. Each thread that becomes hot gets a ring of samples, or where the kernel refuses
 * that, has its faults counted. process/fault_log.h says when they are read. All of this is own
 * work. */
#pragma once

#include "shim/hot/entry.h"

void faults_start(void);
/* Does nothing if the thread is watched already. */
void faults_watch(pthread_t thread, pid_t tid);
/* Reads another thread's faults for it. */
void faults_read_other(pthread_t thread, pid_t tid);
void faults_read_all_others(void);
/* Of the calling thread. */
bool faults_are_only_counted(void);
/* For an entry_watcher. */
void faults_host_entered(hot_path *path);

void faults_thread_ends(void);
void faults_after_fork(void);
