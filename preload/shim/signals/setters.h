#pragma once

/* Leads each of the C library's functions that set a signal's action to actions.h. */
void setters_divert(void);
