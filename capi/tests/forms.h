/* The calling convention under test, and each form of result as a dense array stored by rows. */

#if defined(HANDLE) || defined(ZERO_BASED)
#define FIRST 0
#else
#define FIRST 1
#endif

#if defined(FORTRAN) || defined(THREADED)
typedef int logical;
#define NAME_STRIDE 10
#else
typedef bool logical;
#define NAME_STRIDE 11
#endif

#if defined(FORTRAN)
#define TRY(tool, ...) (last_call = #tool, cutest_##tool##_(&status, __VA_ARGS__), status)
#elif defined(THREADED)
#define TRY(tool, ...) (last_call = #tool, cutest_##tool##_threaded_(&status, __VA_ARGS__, &(int){2}), status)
#elif defined(INTERFACE)
#define TRY(tool, ...) (last_call = #tool, cutest_cint_##tool##_(&status, __VA_ARGS__), status)
#elif defined(ZERO_BASED)
#define TRY(tool, ...) (last_call = #tool, cutest_##tool##_c_(&status, __VA_ARGS__), status)
#elif defined(HANDLE)
static sifopt_problem *problem;
#define TRY(tool, ...) (last_call = #tool, status = sifopt_##tool(problem, __VA_ARGS__))
#endif
#define CALL(...) EXPECT(TRY(__VA_ARGS__) == 0)

static int status;
static const logical YES = 1, NO = 0;

/* A dense matrix whose declared leading dimension is one more than it needs. */
typedef struct {
    int rows, columns, leading;
    double *values;
} Dense;

static Dense dense(int rows, int columns) {
    return (Dense){rows, columns, rows + 1, reals(FIRST ? (rows + 1) * columns : rows * columns)};
}

static double *from_dense(Dense matrix, bool is_transposed) {
    double *full = zeros(matrix.rows * matrix.columns);
    for (int i = 0; i < matrix.rows; i++)
        for (int j = 0; j < matrix.columns; j++)
            full[is_transposed ? j * matrix.rows + i : i * matrix.columns + j] =
                matrix.values[FIRST ? j * matrix.leading + i : i * matrix.columns + j];
    return full;
}

typedef struct {
    int count, room, *rows, *columns;
    double *values;
} Sparse;

static Sparse sparse(int room) { return (Sparse){-1, room, integers(room), integers(room), reals(room)}; }
#define GRADIENT(s) &s.count, &s.room, s.values, s.columns
#define JACOBIAN(s) &s.count, &s.room, s.values, s.columns, s.rows
#define HESSIAN(s) &s.count, &s.room, s.values, s.rows, s.columns

static double *from_gradient(Sparse s) {
    double *full = zeros(n);
    for (int k = 0; k < s.count; k++) full[s.columns[k] - FIRST] += s.values[k];
    return full;
}

/* The objective's row, and then the constraints'. */
static double *from_jacobian(Sparse s) {
    double *full = zeros((m + 1) * n);
    for (int k = 0; k < s.count; k++) full[(s.rows[k] + 1 - FIRST) * n + s.columns[k] - FIRST] += s.values[k];
    return full;
}

static void add_symmetric(double *full, int row, int column, double value) {
    full[(row - FIRST) * n + column - FIRST] += value;
    if (row != column) full[(column - FIRST) * n + row - FIRST] += value;
}

static double *from_hessian(Sparse s) {
    double *full = zeros(n * n);
    for (int k = 0; k < s.count; k++) {
        EXPECT(s.rows[k] <= s.columns[k]);
        add_symmetric(full, s.rows[k], s.columns[k], s.values[k]);
    }
    return full;
}

static bool same_indices(const int *a, const int *b, int count) { return !memcmp(a, b, count * sizeof(int)); }

static bool same_pattern(Sparse a, Sparse b) {
    return a.count == b.count && same_indices(a.rows, b.rows, a.count) && same_indices(a.columns, b.columns, a.count);
}

typedef struct {
    int count, pointers, row_room, value_room, *row_starts, *value_starts, *rows;
    double *values;
    logical by_rows;
} Elements;

static Elements elements(const int sizes[3], logical by_rows) {
    int pointers = sizes[0] + 1;
    return (Elements){-1, pointers, sizes[2], sizes[1], integers(pointers), integers(pointers),
                      integers(sizes[2]), reals(sizes[1]), by_rows};
}
#define ELEMENTS(e) \
    &e.count, &e.pointers, e.row_starts, e.value_starts, &e.row_room, e.rows, &e.value_room, e.values, &e.by_rows

static double *from_elements(Elements e) {
    double *full = zeros(n * n);
    for (int k = 0; k < e.count; k++) {
        const int *rows = e.rows + e.row_starts[k] - FIRST, order = e.row_starts[k + 1] - e.row_starts[k];
        const double *value = e.values + e.value_starts[k] - FIRST;
        for (int line = 0; line < order; line++)
            for (int other = e.by_rows ? line : 0; other < (e.by_rows ? order : line + 1); other++)
                add_symmetric(full, rows[line], rows[other], *value++);
        EXPECT(value == e.values + e.value_starts[k + 1] - FIRST);
    }
    return full;
}

/* A vector with every other entry listed. The values of the others must not be read. */
static Sparse sparse_vector(int length, double **full) {
    Sparse s = sparse(length);
    *full = zeros(length);
    s.count = 0;
    for (int i = 0; i < length; i += 2) s.columns[s.count++] = i + FIRST, s.values[i] = (*full)[i] = 1 + i;
    return s;
}
#define SPARSE_VECTOR(s) &s.count, s.columns, s.values

static double *from_sparse_vector(Sparse s) {
    double *full = zeros(s.room);
    for (int k = 0; k < s.count; k++) full[s.columns[k] - FIRST] += s.values[s.columns[k] - FIRST];
    return full;
}
