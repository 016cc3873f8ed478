// WASI has no longjmp. Our scripts raise no errors, so it need never return.

#pragma once

#include <stdlib.h>

typedef int jmp_buf[1];

#define setjmp(buffer) 0
#define longjmp(buffer, value) abort()
