// Runs a script that uses tables, closures, floats and string patterns.

#include "driver.h"
#include <lauxlib.h>
#include <lualib.h>

static const char script[] =
    "local function tree(depth)\n"
    "  if depth == 0 then return {} end\n"
    "  return {tree(depth - 1), tree(depth - 1)}\n"
    "end\n"
    "local function size(node) return node[1] and 1 + size(node[1]) + size(node[2]) or 1 end\n"
    "local inside = 0\n"
    "for row = -12, 12 do for column = -24, 8 do\n"
    "  local x, y, steps = 0.0, 0.0, 0\n"
    "  while steps < 40 and x * x + y * y < 4 do\n"
    "    x, y, steps = x * x - y * y + column / 12, 2 * x * y + row / 12, steps + 1\n"
    "  end\n"
    "  inside = inside + steps\n"
    "end end\n"
    "local words, counts = {}, {}\n"
    "for i = 1, 600 do words[i] = string.format('%x', i * 7919 % 1009) end\n"
    "table.sort(words, function(a, b) return a > b end)\n"
    "local text = table.concat(words, ' '):gsub('(%a)(%d)', '%2%1')\n"
    "for word in text:gmatch('%w+') do counts[#word] = (counts[#word] or 0) + 1 end\n"
    "return size(tree(10)) .. inside .. counts[3] .. text\n";

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    lua_State *lua = luaL_newstate();
    luaL_requiref(lua, LUA_STRLIBNAME, luaopen_string, 1);
    luaL_requiref(lua, LUA_TABLIBNAME, luaopen_table, 1);
    for (int round = 0; round < scale; round++) {
        REQUIRE(luaL_dostring(lua, script) == LUA_OK);
        size_t size;
        const char *text = lua_tolstring(lua, -1, &size);
        add_bytes(text, size);
        lua_pop(lua, 1);
    }
    return print_checksum();
}
