/* Where a call leaves its return address in a register, a scope's slot says nothing: the function
 * saves that address anywhere in its frame. So the stack is searched for other traces of the call.
 */
#pragma once

#include "shim/hot/scopes/scopes.h"

/* False only if the call has ended. Its slot must be readable, and the thread on the shim's stack.
 */
bool scope_has_traces(const scope *candidate);
