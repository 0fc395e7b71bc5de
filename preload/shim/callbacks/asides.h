/* What goes on beside a callback's entries: other calls that a standard puts on the audio thread,
 * and the host's work in the services that it offers there. */
#pragma once

#include "shim/callbacks/names.h"
#include "shim/callbacks/stand_ins.h"

/* An instance's other calls are watched only while it is active. */
void aside_add_instance(callback *named, const void *handle, bool is_active);
/* For functions that take the instance first. A watched call counts as no entry, and is forgiven
 * while its instance warms up. */
call_handler aside_activate, aside_deactivate, aside_call;
/* For a client's function, whose stand-in has its callback. */
call_handler aside_call_of_client;

/* Nothing is checked during an excused call, unless it leads back to the plug-in by one that is
 * not. */
argument pass_on_excused(stand_in *self, call *made, bool is_excused);
/* The same for direct use. Returns what to give it afterwards. */
bool set_excused(bool wanted);
/* For a member of one of the host's tables. */
call_handler host_service;
