// Small functions that call themselves: nearly all the work is in calls.

#include "driver.h"

static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static int takeuchi(int x, int y, int z) {
    if (y >= x) return z;
    return takeuchi(takeuchi(x - 1, y, z), takeuchi(y - 1, z, x), takeuchi(z - 1, x, y));
}

static int queens(unsigned board, unsigned columns, unsigned rising, unsigned falling) {
    if (columns == board) return 1;
    int solutions = 0;
    for (unsigned open = board & ~(columns | rising | falling); open; open &= open - 1) {
        unsigned square = open & -open;
        solutions += queens(board, columns | square, (rising | square) << 1, (falling | square) >> 1);
    }
    return solutions;
}

// Alpha-beta search of a game whose positions and scores are hashes.
static int search(uint32_t position, int depth, int alpha, int beta) {
    if (depth == 0) return (int)(position >> 20) - 2048;
    for (uint32_t move = 1; move <= 6 && alpha < beta; move++) {
        int score = -search((position ^ position >> 15 ^ move) * 2654435761u, depth - 1, -beta, -alpha);
        if (score > alpha) alpha = score;
    }
    return alpha;
}

typedef struct Tree {
    struct Tree *left, *right;
} Tree;

static Tree *grow(int depth) {
    if (depth == 0) return NULL;
    Tree *tree = malloc(sizeof *tree);
    tree->left = grow(depth - 1);
    tree->right = grow(depth - 1);
    return tree;
}

static int fell(Tree *tree) {
    if (!tree) return 0;
    int nodes = 1 + fell(tree->left) + fell(tree->right);
    free(tree);
    return nodes;
}

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    for (int round = 0; round < scale; round++) {
        int more = round % 2;
        add_number(fibonacci(23 + more));
        add_number(takeuchi(18 + more, 12, 6));
        add_number(queens((1u << (9 + more)) - 1, 0, 0, 0));
        add_number(search(next_random(), 8, -4096, 4096));
        add_number(fell(grow(13 + more)));
    }
    return print_checksum();
}
