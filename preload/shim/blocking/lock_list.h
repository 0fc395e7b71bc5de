/* The C library's functions that take a lock, or wait for another thread. */
#pragma once

/* clang-format off */

/* X(symbol, role), for functions of up to five integer or pointer arguments. */
#define LOCK_FUNCTIONS(X) \
    X(pthread_mutex_lock, TAKES) X(pthread_mutex_timedlock, TAKES) X(pthread_mutex_clocklock, TAKES) \
    X(pthread_mutex_trylock, TRIES) X(pthread_mutex_unlock, RELEASES) \
    X(pthread_rwlock_rdlock, TAKES) X(pthread_rwlock_timedrdlock, TAKES) X(pthread_rwlock_clockrdlock, TAKES) \
    X(pthread_rwlock_wrlock, TAKES) X(pthread_rwlock_timedwrlock, TAKES) X(pthread_rwlock_clockwrlock, TAKES) \
    X(pthread_rwlock_tryrdlock, TRIES) X(pthread_rwlock_trywrlock, TRIES) X(pthread_rwlock_unlock, RELEASES) \
    X(pthread_spin_lock, TAKES) X(pthread_spin_trylock, TRIES) X(pthread_spin_unlock, RELEASES) \
    X(mtx_lock, TAKES) X(mtx_timedlock, TAKES) X(mtx_trylock, TRIES) X(mtx_unlock, RELEASES) \
    X(flockfile, TAKES_STREAM) X(ftrylockfile, TRIES) X(funlockfile, RELEASES) \
    X(pthread_cond_wait, WAITS) X(pthread_cond_timedwait, WAITS) X(pthread_cond_clockwait, WAITS) \
    X(pthread_cond_signal, WAKES) X(pthread_cond_broadcast, WAKES) \
    X(pthread_cond_init, OTHER) X(pthread_cond_destroy, OTHER) \
    X(cnd_wait, WAITS) X(cnd_timedwait, WAITS) X(cnd_signal, WAKES) X(cnd_broadcast, WAKES) \
    X(cnd_init, OTHER) X(cnd_destroy, OTHER) \
    X(sem_post, TAKES_NONE) X(sem_wait, WAITS) X(sem_timedwait, WAITS) X(sem_clockwait, WAITS) X(pthread_barrier_wait, WAITS) \
    X(pthread_join, WAITS) X(pthread_timedjoin_np, WAITS) X(pthread_clockjoin_np, WAITS) X(thrd_join, WAITS) \
    X(getaddrinfo, OTHER) X(pthread_mutex_setprioceiling, OTHER) \
    X(fopen, STREAM) X(freopen, STREAM) X(fdopen, STREAM) X(fmemopen, STREAM) \
    X(open_memstream, STREAM) X(open_wmemstream, STREAM) X(tmpfile, STREAM) X(fclose, STREAM) X(pclose, STREAM) \
    X(fflush, STREAM) X(setbuf, STREAM) X(setbuffer, STREAM) X(setlinebuf, STREAM) X(setvbuf, STREAM) \
    X(fseek, STREAM) X(fseeko, STREAM) X(ftell, STREAM) X(ftello, STREAM) X(rewind, STREAM) \
    X(fgetpos, STREAM) X(fsetpos, STREAM) X(feof, STREAM) X(ferror, STREAM) X(clearerr, STREAM) X(fwide, STREAM) \
    X(fwrite, STREAM) X(fputs, STREAM) X(puts, STREAM) X(fputc, STREAM) X(putc, STREAM) X(putchar, STREAM) \
    X(putw, STREAM) X(fputws, STREAM) X(fputwc, STREAM) X(putwc, STREAM) X(putwchar, STREAM) \
    X(fread, STREAM) X(fgets, STREAM) X(fgetc, STREAM) X(getc, STREAM) X(getchar, STREAM) X(getw, STREAM) \
    X(getline, STREAM) X(getdelim, STREAM) X(ungetc, STREAM) \
    X(fgetws, STREAM) X(fgetwc, STREAM) X(getwc, STREAM) X(getwchar, STREAM) X(ungetwc, STREAM) \
    X(vprintf, STREAM) X(vfprintf, STREAM) X(vwprintf, STREAM) X(vfwprintf, STREAM) \
    X(vscanf, STREAM) X(vfscanf, STREAM) X(vwscanf, STREAM) X(vfwscanf, STREAM) \
    X(popen, STREAM) X(fcloseall, STREAM) X(_flushlbf, STREAM) X(gets, STREAM) X(getpass, STREAM) X(psiginfo, STREAM) \
    X(getmntent, STREAM) X(getmntent_r, STREAM) X(fgetpwent, STREAM) X(fgetpwent_r, STREAM) X(putpwent, STREAM) \
    X(fgetgrent, STREAM) X(fgetgrent_r, STREAM) X(putgrent, STREAM) \
    X(fgetspent, STREAM) X(fgetspent_r, STREAM) X(putspent, STREAM) X(fgetsgent, STREAM) X(fgetsgent_r, STREAM) \
    X(putsgent, STREAM) X(setmntent, STREAM) X(addmntent, STREAM) X(endmntent, STREAM) X(verr, STREAM) X(verrx, STREAM) \
    X(perror, STREAM) X(psignal, STREAM) X(vwarn, STREAM) X(vwarnx, STREAM) X(vsyslog, STREAM)

/* X(symbol, role), for those above whose earlier version has other code. A library that was linked
 * without the C library gets that one. */
#define OLD_VERSIONS(X) \
    X(pthread_cond_wait, WAITS) X(pthread_cond_timedwait, WAITS) X(pthread_cond_signal, WAKES) \
    X(pthread_cond_broadcast, WAKES) X(pthread_cond_init, OTHER) X(pthread_cond_destroy, OTHER) \
    X(fmemopen, STREAM)

/* X(symbol, name), for what headers turn a stdio function of that name into. */
#define STREAM_ALIASES(X) \
    X(fopen64, fopen) X(freopen64, freopen) X(tmpfile64, tmpfile) X(fseeko64, fseeko) X(ftello64, ftello) \
    X(fgetpos64, fgetpos) X(fsetpos64, fsetpos) X(_IO_putc, putc) X(_IO_getc, getc) X(__getdelim, getdelim) \
    X(__fread_chk, fread) X(__fgets_chk, fgets) X(__fgetws_chk, fgetws) X(__vsyslog_chk, vsyslog) \
    X(__gets_chk, gets) X(_IO_peekc_locked, getc) X(_IO_flush_all, fflush) X(_IO_flush_all_linebuffered, _flushlbf) \
    X(__vprintf_chk, vprintf) X(__vfprintf_chk, vfprintf) X(__vwprintf_chk, vwprintf) X(__vfwprintf_chk, vfwprintf) \
    X(__isoc99_vscanf, vscanf) X(__isoc99_vfscanf, vfscanf) X(__isoc99_vwscanf, vwscanf) X(__isoc99_vfwscanf, vfwscanf) \
    X(__isoc23_vscanf, vscanf) X(__isoc23_vfscanf, vfscanf) X(__isoc23_vwscanf, vwscanf) X(__isoc23_vfwscanf, vfwscanf)

/* X(symbol, name, how many fixed arguments, the same function for a va_list). */
#define VARIADIC_STREAM_FUNCTIONS(X) \
    X(printf, printf, 1, vprintf) X(__printf_chk, printf, 2, __vprintf_chk) \
    X(fprintf, fprintf, 2, vfprintf) X(__fprintf_chk, fprintf, 3, __vfprintf_chk) \
    X(wprintf, wprintf, 1, vwprintf) X(__wprintf_chk, wprintf, 2, __vwprintf_chk) \
    X(fwprintf, fwprintf, 2, vfwprintf) X(__fwprintf_chk, fwprintf, 3, __vfwprintf_chk) \
    X(scanf, scanf, 1, vscanf) X(__isoc99_scanf, scanf, 1, __isoc99_vscanf) X(__isoc23_scanf, scanf, 1, __isoc23_vscanf) \
    X(fscanf, fscanf, 2, vfscanf) X(__isoc99_fscanf, fscanf, 2, __isoc99_vfscanf) X(__isoc23_fscanf, fscanf, 2, __isoc23_vfscanf) \
    X(wscanf, wscanf, 1, vwscanf) X(__isoc99_wscanf, wscanf, 1, __isoc99_vwscanf) X(__isoc23_wscanf, wscanf, 1, __isoc23_vwscanf) \
    X(fwscanf, fwscanf, 2, vfwscanf) X(__isoc99_fwscanf, fwscanf, 2, __isoc99_vfwscanf) X(__isoc23_fwscanf, fwscanf, 2, __isoc23_vfwscanf) \
    X(err, err, 2, verr) X(errx, errx, 2, verrx) \
    X(warn, warn, 1, vwarn) X(warnx, warnx, 1, vwarnx) X(syslog, syslog, 2, vsyslog) X(__syslog_chk, syslog, 3, __vsyslog_chk)

/* clang-format on */
