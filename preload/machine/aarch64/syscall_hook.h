/* What syscall_hook.S and syscall_patches.c share. */
#pragma once

/* From where the stub's call returns to, to the address of its site. */
#define STUB_RETURN_TO_SITE 20

/* The hook's frame: x0 to x18, and then these. The stub's frame is above it. */
#define HOOK_LINK 152
#define HOOK_FLAGS 160
#define HOOK_SITE 168
#define HOOK_MASK 176
#define HOOK_BASE 184
#define HOOK_FRAME 192
