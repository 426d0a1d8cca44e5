// One step of Halpern PDHG (primal-dual hybrid gradient). cpu_fallback/pdhg.py has the equations.
//
// A table is (items, lanes), and each thread has one of its cells, so the lanes of an item read the
// same entries of A together. Every sum is a gather, so a run repeats to the last bit.


struct Cell {
    offset_t place;  // in its table
    offset_t item;   // may be past the last
    int lane;
};

__device__ inline Cell thread_cell(int lanes) {
    const offset_t place = (offset_t)blockIdx.x * THREADS + threadIdx.x;
    return {place, place / lanes, (int)(place % lanes)};
}

constexpr int LONG = 128;  // entries: one thread would keep the rest of the grid waiting for more

// Every `stride`-th entry of a row or column of A, from its `first`, times one lane of a table.
__device__ inline float part_of_product(const int* start, const int* listed, const float* table,
                                        Cell cell, int lanes, int first, int stride) {
    float sum = 0.0f;
    const int middle = start[2 * cell.item + 1], end = start[2 * cell.item + 2];
    for (offset_t entry = (offset_t)start[2 * cell.item] + first; entry < end; entry += stride) {
        const float term = table[(offset_t)listed[entry] * lanes + cell.lane];
        sum += entry < middle ? term : -term;
    }
    return sum;
}

// The whole of it. A long one has been left in `sums`.
__device__ inline float product(const int* start, const int* listed, const float* table,
                                const float* sums, Cell cell, int lanes) {
    if (start[2 * cell.item + 2] - start[2 * cell.item] > LONG) return sums[cell.place];
    return part_of_product(start, listed, table, cell, lanes, 0, 1);
}

// A warp takes one lane of one of the long rows or columns.
extern "C" __global__ void long_products(const int* __restrict__ start,
                                         const int* __restrict__ listed,
                                         const int* __restrict__ longest,
                                         const float* __restrict__ table, float* __restrict__ sums,
                                         int items, int lanes) {
    const offset_t warp = (offset_t)blockIdx.x * WARPS + threadIdx.x / WARP;
    if (warp / lanes >= items) return;  // whole warps leave together
    const offset_t item = longest[warp / lanes];
    const Cell cell = {item * lanes + warp % lanes, item, (int)(warp % lanes)};
    const float part = part_of_product(start, listed, table, cell, lanes, threadIdx.x % WARP, WARP);
    const float sum = warp_sum(part);
    if (threadIdx.x % WARP == 0) sums[cell.place] = sum;
}

// c (1 + tilt (1 - 2y + noise)), with no noise on a value that has settled.
extern "C" __global__ void perturb_costs(const float* __restrict__ costs,
                                       const float* __restrict__ anchor,
                                       const key_t64* __restrict__ keys,
                                       float* __restrict__ perturbed,
                                       int variables, int lanes, float tilt, float noise) {
    const Cell cell = thread_cell(lanes);
    if (cell.item >= variables) return;
    const float value = anchor[cell.place];
    float direction = 1.0f - 2.0f * value;
    if (value > 0.02f && value < 0.98f) {
        direction += noise * (2.0f * uniform(keys[cell.lane], cell.item) - 1.0f);
    }
    perturbed[cell.place] = costs[cell.item] * (1.0f + tilt * direction);
}

// Leaves y in place of the reflection, and (y - tau (c - A'pi)) / tau in `shifted`.
extern "C" __global__ void primal_step(const int* __restrict__ column_start,
                                   const int* __restrict__ column_rows,
                                   const float* __restrict__ weights,
                                   const float* __restrict__ perturbed,
                                   const float* __restrict__ duals,
                                   const float* __restrict__ anchor, float* __restrict__ reflection,
                                   float* __restrict__ shifted, int variables, int lanes,
                                   int step) {
    const Cell cell = thread_cell(lanes);
    if (cell.item >= variables) return;
    float value = anchor[cell.place];
    if (step) value += step / (step + 1.0f) * (reflection[cell.place] - value);
    reflection[cell.place] = value;
    shifted[cell.place] = value * weights[cell.item] - perturbed[cell.place] +
                       product(column_start, column_rows, duals, shifted, cell, lanes);
}

// Isotonic regression onto 1 >= y1 >= y2 >= ... >= 0. The prefix of the highest weighted mean takes
// that mean, and the rest of the chain follows in the same way. It then reflects the step.
extern "C" __global__ void project(const int* __restrict__ chain_start,
                                   const float* __restrict__ weights,
                                   const float* __restrict__ shifted, float* __restrict__ anchor,
                                   float* __restrict__ reflection, int chains, int lanes,
                                   int last) {
    const Cell cell = thread_cell(lanes);
    if (cell.item >= chains) return;
    const int end = chain_start[cell.item + 1];
    float cap = 1.0f;
    for (int first = chain_start[cell.item]; first < end;) {
        float total = 0.0f, weight = 0.0f, most = 0.0f;
        int block_end = end;
        for (int variable = first; variable < end; ++variable) {
            total += shifted[(offset_t)variable * lanes + cell.lane];
            weight += weights[variable];
            if (total / weight > most) {
                most = total / weight;
                block_end = variable + 1;
            }
        }
        cap = fminf(cap, most);
        for (; first < block_end; ++first) {
            const offset_t place = (offset_t)first * lanes + cell.lane;
            reflection[place] = 2.0f * cap - reflection[place];
            if (last) anchor[place] = cap;
        }
    }
}

extern "C" __global__ void dual_step(const int* __restrict__ row_start,
                                  const int* __restrict__ row_columns,
                                  const float* __restrict__ rhs,
                                  const float* __restrict__ dual_steps,
                                  const float* __restrict__ reflection,
                                  const float* __restrict__ row_sums,
                                  float* __restrict__ dual_anchor, float* __restrict__ duals,
                                  int rows, int lanes, int step, int last) {
    const Cell cell = thread_cell(lanes);
    if (cell.item >= rows) return;
    const float before = duals[cell.place], anchor = dual_anchor[cell.place];
    const float met = product(row_start, row_columns, reflection, row_sums, cell, lanes);
    const float dual = fmaxf(before + dual_steps[cell.item] * (rhs[cell.item] - met), 0.0f);
    const float pulled = anchor + (step + 1.0f) / (step + 2.0f) * (2.0f * dual - before - anchor);
    duals[cell.place] = last ? dual : pulled;
    if (last) dual_anchor[cell.place] = dual;
}

// Each item of a revised table takes over an old one's values, or 0.
extern "C" __global__ void carry_over(const float* __restrict__ old,
                                      const int* __restrict__ sources, float* __restrict__ revised,
                                      int items, int lanes) {
    const Cell cell = thread_cell(lanes);
    if (cell.item >= items) return;
    const int source = sources[cell.item];
    revised[cell.place] = source < 0 ? 0.0f : old[(offset_t)source * lanes + cell.lane];
}

// The primal as bytes, (lanes, variables), and each row's largest dual. A thread has one item.
extern "C" __global__ void read_out(const float* __restrict__ anchor,
                                    const float* __restrict__ dual_anchor,
                                    byte_t* __restrict__ primal, float* __restrict__ largest,
                                    int variables, int rows, int lanes) {
    const offset_t item = thread_cell(1).item;
    float most = 0.0f;
    for (int lane = 0; lane < lanes; ++lane) {
        if (item < variables) {
            const float value = anchor[item * lanes + lane];
            primal[(offset_t)lane * variables + item] = (byte_t)(value * 255.0f + 0.5f);
        }
        if (item < rows) most = fmaxf(most, dual_anchor[item * lanes + lane]);
    }
    if (item < rows) largest[item] = most;
}
