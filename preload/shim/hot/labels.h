/* Hot paths that the program marks itself, through hot_path.h. */
#pragma once

#include "shim/hot/path.h"

void label_begin(const char *label);
/* The same for a path of another kind. Nothing ends it if the code leaves by a throw or a jump. */
void label_begin_path(hot_path *path);
void label_end(void);
void labels_close_down_to(unsigned depth);
void labels_close_all(void);
/* No hot path of any kind is checked between these. */
void allow_begin(void);
void allow_end(void);
/* For a thread that is ending. */
void labels_pass_on(void);
