/* The offsets that each trampoline uses, in records that its user owns and checks against them. */
#pragma once

#define HOOK_ENTER 0
#define HOOK_LEAVE 8
#define HOOK_MARKS 16
#define HOOK_SCOPES 24

#define MARKS_INSIDE 0
#define MARKS_LABELLED 1 /* and the thread's marks in the next byte */
#define MARKS_CYCLING 3
#define MARKS_WATCHED 7
#define MARKS_MAY_BE_HOT 8
#define MARKS_FAULT_LINK 16
#define MARKS_FAULTS_SEEN 24

#define THREAD_SCOPES 0
#define THREAD_SPARE_SCOPES 8
#define THREAD_LANE 16
#define THREAD_WAIT_POINT 24
#define THREAD_WAIT_SLOT 32
#define THREAD_WAIT_RETURN_ADDRESS 40
#define THREAD_WAIT_COUNT 48
#define THREAD_WAIT_WORDS 56 /* two pairs of a place and its value */

#define POINT_CODE 0
#define POINT_QUICK_PATH 8
#define PATH_LANE_PLACE 0

/* Added to what the enter hook returns: the function has been reached by a tail call from this
 * scope. It is to run without one, and with the return address and register that the scope holds.
 */
#define SCOPE_GIVEN_BACK 1

#define CALLBACK_THUNKS 2048 /* the first ones; the rest are for notifications */
#define MOST_THUNKS (CALLBACK_THUNKS + 128)
#define THUNK_BYTES 32
#define TARGET_POINT 0
#define TARGET_FUNCTION 8
#define TARGET_BYTES 16

#define SCOPE_RETURN_ADDRESS 0
#define SCOPE_SAVED_REGISTER 8
#define SCOPE_SLOT 16
#define SCOPE_OUTER 24
#define SCOPE_POINT 32
#define SCOPE_CODE 40
#define SCOPE_NEXT_SPARE 48
#define SCOPE_NEEDS_CARE 56
#define SCOPE_QUICK_WAIT 0x100 /* in the two bytes there: it is a wait, and needs no care */
#define SCOPE_PATH 64
#define SCOPE_NUMBER 72
#define SCOPE_NOTES 80
#define SCOPE_BRIDGE 96
