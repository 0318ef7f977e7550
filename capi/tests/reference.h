/* What `sifopt info` and `sifopt eval` printed, in the library's order, and comparisons with it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int n, m, failures;
/* Where each variable and constraint of the library stands in the file. */
static int *variable_at, *constraint_at;
static const char *last_call = "";

static void expect_at(bool holds, const char *condition, int line) {
    if (!holds && failures++ < 10) fprintf(stderr, "line %d, after %s: %s\n", line, last_call, condition);
}
#define EXPECT(condition) expect_at(condition, #condition, __LINE__)

/* Blocks have their exact size, so that valgrind sees any write past one. */
static void **blocks;
static int block_count;

static void *allocate(size_t count, size_t size) {
    blocks = realloc(blocks, (block_count + 1) * sizeof *blocks);
    return blocks[block_count++] = memset(malloc(count * size + !count), 0, count * size);
}

static void free_blocks(void) {
    while (block_count) free(blocks[--block_count]);
    free(blocks);
    blocks = NULL;
}

static double *zeros(int count) { return allocate(count, sizeof(double)); }

/* Arrays for results start with values that no tool returns. */
static double *reals(int count) { return memset(zeros(count), 0xff, count * sizeof(double)); }
static int *integers(int count) { return memset(allocate(count, sizeof(int)), 0x7f, count * sizeof(int)); }

static char *read_file(const char *folder, const char *name) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "rb");
    if (!file) perror(path), exit(2);
    fseek(file, 0, SEEK_END);
    size_t size = ftell(file);
    char *text = allocate(size + 1, 1);
    rewind(file);
    EXPECT(fread(text, 1, size, file) == size);
    fclose(file);
    return text;
}

/* The JSON text after the first use of a key. */
static const char *after(const char *json, const char *key) {
    char quoted[64];
    snprintf(quoted, sizeof quoted, "\"%s\":", key);
    const char *found = strstr(json, quoted);
    if (!found) fprintf(stderr, "no key %s\n", key), exit(2);
    return found + strlen(quoted);
}

/* Reads the next number of a list. An infinity becomes CUTEst's. */
static bool next_number(const char **json, double *number) {
    *json += strspn(*json, "[, \n\"");
    char *end;
    *number = strtod(*json, &end);
    if (isinf(*number)) *number = copysign(1e20, *number);
    bool found = end != *json;
    *json = end;
    return found;
}

static double *vector_of(const char *json, const char *key, int count, const int *order) {
    double *listed = zeros(count), *ordered = zeros(count);
    json = after(json, key);
    for (int i = 0; i < count; i++) EXPECT(next_number(&json, &listed[i]));
    for (int i = 0; i < count; i++) ordered[i] = listed[order ? order[i] : i];
    return ordered;
}

/* A sparse matrix as a dense one of `rows` by n, stored by rows. */
static double *matrix_of(const char *json, const char *key, int rows, const int *order, bool is_symmetric) {
    double *listed = zeros(rows * n), *ordered = zeros(rows * n), row, column, value;
    json = after(json, key);
    const char *row_list = after(json, "row"), *column_list = after(json, "col"), *values = after(json, "val");
    while (next_number(&row_list, &row) && next_number(&column_list, &column) && next_number(&values, &value)) {
        listed[(int)row * n + (int)column] = value;
        if (is_symmetric) listed[(int)column * n + (int)row] = value;
    }
    for (int i = 0; i < rows * n; i++) ordered[i] = listed[order[i / n] * n + variable_at[i % n]];
    return ordered;
}

/* The position in a JSON list of each of some blank-padded names. */
static int *positions_of(const char *json, const char *names, int count, int stride) {
    int *positions = integers(count);
    json = after(json, "names");
    for (int listed = 0; listed < count; listed++) {
        const char *start = strchr(json, '"') + 1, *end = strchr(start, '"');
        char padded[11];
        snprintf(padded, sizeof padded, "%-10.*s", (int)(end - start) % 11, start);
        for (int i = 0; i < count; i++)
            if (!memcmp(names + i * stride, padded, 10)) positions[i] = listed;
        json = end + 1;
    }
    for (int i = 0; i < count; i++)
        if (positions[i] >= count) fprintf(stderr, "unknown name %.10s\n", names + i * stride), exit(1);
    return positions;
}

static bool same(const double *got, const double *expected, int count) {
    double size = 1;
    for (int i = 0; i < count; i++) size = fmax(size, fabs(expected[i]) < 1e20 ? fabs(expected[i]) : 0);
    for (int i = 0; i < count; i++)
        if (!(fabs(got[i] - expected[i]) <= 1e-11 * size)) return false;
    return true;
}

/* a p + b q */
static double *combination(double a, const double *p, double b, const double *q, int count) {
    double *sum = zeros(count);
    for (int i = 0; i < count; i++) sum[i] = a * p[i] + b * q[i];
    return sum;
}

/* A matrix of `rows` by n, or its transpose, times a vector. */
static double *times(const double *matrix, int rows, bool is_transposed, const double *vector) {
    double *product = zeros(is_transposed ? n : rows);
    for (int i = 0; i < rows * n; i++)
        product[is_transposed ? i % n : i / n] += matrix[i] * vector[is_transposed ? i / n : i % n];
    return product;
}
