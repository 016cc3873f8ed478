// Runs a script that uses objects, closures, strings, regular expressions and JSON.

#include "driver.h"
#include <quickjs.h>

static const char script[] =
    "(function () {"
    "  class Point {"
    "    constructor(x, y) { this.x = x; this.y = y; }"
    "    plus(other) { return new Point(this.x + other.x, this.y * 0.5 + other.y); }"
    "  }"
    "  let point = new Point(0, 0);"
    "  for (let i = 0; i < 3000; i++) point = point.plus(new Point(i, i % 7));"
    "  const fibonacci = n => n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);"
    "  const composite = new Uint8Array(8000);"
    "  const primes = [];"
    "  for (let i = 2; i < composite.length; i++) {"
    "    if (composite[i]) continue;"
    "    primes.push(i);"
    "    for (let j = i * i; j < composite.length; j += i) composite[j] = 1;"
    "  }"
    "  const words = primes.map(p => (p * 7919 % 1009).toString(36)).sort();"
    "  const counts = new Map();"
    "  for (const word of words) counts.set(word, (counts.get(word) || 0) + 1);"
    "  const text = words.join(' ').replace(/([a-f])(\\d)/g, '$2$1');"
    "  const copy = JSON.parse(JSON.stringify([...counts]));"
    "  return [point.x, point.y, fibonacci(18), text, copy.length].join();"
    "})()";

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    JSContext *context = JS_NewContext(JS_NewRuntime());
    for (int round = 0; round < scale; round++) {
        JSValue result = JS_Eval(context, script, strlen(script), "script", JS_EVAL_TYPE_GLOBAL);
        REQUIRE(!JS_IsException(result));
        const char *text = JS_ToCString(context, result);
        add_bytes(text, strlen(text));
        JS_FreeCString(context, text);
        JS_FreeValue(context, result);
    }
    return print_checksum();
}
