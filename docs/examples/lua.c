/* Runs Lua on a hot path without touching the heap, by giving it a buffer allocator. With an
 * argument it uses the debug allocator instead, which checks each size that Lua passes. */
#include <alloc_shim/buffer.h>
#include <alloc_shim/debug.h>
#include <alloc_shim/hot_path.h>
#include <lauxlib.h>
#include <lualib.h>
#include <stdio.h>

static const char script[] = "local kept = {}\n"
                             "for n = 1, 20000 do kept[n % 100] = ('x'):rep(n % 300) .. n end\n"
                             "return #table.concat(kept)";

/* For a new block, Lua passes a type in place of the old size. */
static void *for_lua(void *allocator, void *block, size_t old_size, size_t size) {
    return alloc_reallocate(*(alloc_allocator *)allocator, block, size, ALLOC_DEFAULT_ALIGNMENT,
                            block ? old_size : 0, NULL);
}

int main(int count, char **arguments) {
    static char memory[512 << 10];
    bool checked = count > 1 && arguments[1];
    alloc_allocator allocator = checked ? alloc_debug_create(alloc_default_allocator, NULL)
                                        : alloc_buffer_create(memory, sizeof memory);

    alloc_shim_hot_begin("lua");
    lua_State *lua = lua_newstate(for_lua, &allocator);
    luaL_openlibs(lua);
    long long result = luaL_dostring(lua, script) == LUA_OK ? lua_tointeger(lua, -1) : -1;
    lua_close(lua);
    alloc_shim_hot_end();

    printf("result %lld, %zu blocks left\n", result,
           checked ? alloc_debug_each_block(allocator, NULL, NULL) : 0);
    alloc_destroy(allocator);
    return result < 0;
}
