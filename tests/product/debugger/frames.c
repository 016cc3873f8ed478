// A chain of calls that stops in the innermost. Each comment `name == value` gives what a
// variable holds by then, if `start` was given 10. No two variables share a name.

#define NOINLINE __attribute__((noinline))

volatile int armed = 1;

NOINLINE int innermost(int p, int q, double r) {
    if (armed) {
        __builtin_trap();
    }
    return p + q + (int)r;
}

// Its arguments are passed on, in other registers, and are needed again.
NOINLINE int passes_on(int first, int second, double ratio) {
    // first == 31, second == 17, ratio == 2.5
    int product = first * second; // product == 527
    int result = innermost(second, product, ratio);
    return result * first + second * product + (int)(ratio * result);
}

// One argument dies at the call, in the register that the result will take.
NOINLINE double gives_away(int kept, double spent) {
    // kept == 31, spent == 1.25
    int given = kept - 14; // given == 17
    return passes_on(kept, given, spent * 2) + kept;
}

// More values outlive the call than there are registers that survive it.
NOINLINE long long crowded(int n, long long wide) {
    // n == 30, wide == 50000000000
    int a = n * 3;      // a == 90
    int b = a ^ 21;     // b == 79
    int c = a * b;      // c == 7110
    int d = c / 7;      // d == 1015
    int e = d % 100;    // e == 15
    int f = e * c;      // f == 106650
    int g = f >> 3;     // g == 13331
    int h = g ^ n;      // h == 13325
    armed = a + b + c + d + e + f + g + h;
    int x = gives_away(n + 1, n / 24.0);
    return ((((((x ^ a) * b ^ c) * d ^ e) * f ^ g) * n) ^ wide) + h * x;
}

// Stops on the third trip.
NOINLINE int loops(int step) {
    // step == 10
    int total = 0; // total == 30
    for (int trip = 1; trip < step; trip++) { // trip == 3
        if (trip * armed == 3) {
            total += crowded(trip * step, step * 5000000000LL);
        }
        total += trip * step;
    }
    return total;
}

__attribute__((export_name("start"))) int start(int seed) {
    // seed == 10
    return loops(seed) * seed;
}
