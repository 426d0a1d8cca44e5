// Shared by the kernels. NVRTC has no standard headers, so nothing is included.
//
// Every launch has a one-dimensional grid, since y and z stop at 65,535 blocks, and THREADS threads
// in a block. No two blocks write to one address, but by an atomic operation.
//
// `points` is (slots, count, nodes * width). A launch works on some *rows*, one for each restart
// that is still running, and `slots` says where each row's points are. All else is by row. An
// *item* is one patch of one row: a population with charges and forces of its own.

typedef long long offset_t;
typedef unsigned long long key_t64;
typedef unsigned char byte_t;
typedef signed char gain_t;

constexpr int THREADS = 256;
constexpr int WARP = 32;
constexpr int WARPS = THREADS / WARP;
constexpr unsigned WHOLE_WARP = 0xffffffffu;

// SplitMix64 of a key and a counter, in [0, 1). The NumPy backend draws the same numbers.
__device__ inline float uniform(key_t64 key, offset_t counter) {
    key_t64 bits = key + (key_t64)(counter + 1) * 0x9E3779B97F4A7C15ull;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ull;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBull;
    return (float)(bits >> 40) * (1.0f / 16777216.0f);
}

__device__ inline offset_t ceiling(offset_t value, offset_t unit) {
    return (value + unit - 1) / unit;
}

__device__ inline offset_t thread_number() { return (offset_t)blockIdx.x * THREADS + threadIdx.x; }
__device__ inline offset_t warp_number() { return thread_number() / WARP; }
__device__ inline offset_t warp_count() { return (offset_t)gridDim.x * WARPS; }

// These two are never fused into one operation, so they round as on the CPU.
__device__ inline float times(float one, float other) { return __fmul_rn(one, other); }
__device__ inline float plus(float one, float other) { return __fadd_rn(one, other); }

// It rounds 64 scaled values to bytes, and stores those 16 at a time.
__device__ inline void store_gains(const float (&values)[64], float scale, gain_t* gains) {
    unsigned packed[16] = {};
#pragma unroll
    for (int place = 0; place < 64; ++place) {
        const int gain = (int)fminf(fmaxf(rintf(values[place] * scale), -127.0f), 127.0f);
        packed[place / 4] |= (unsigned)(gain & 0xff) << 8 * (place % 4);
    }
#pragma unroll
    for (int at = 0; at < 16; at += 4) {
        ((uint4*)gains)[at / 4] = uint4{packed[at], packed[at + 1], packed[at + 2], packed[at + 3]};
    }
}

// Each of these leaves its result in every lane.
template <typename Number>
__device__ inline Number warp_sum(Number value) {
    for (int apart = WARP / 2; apart; apart /= 2) {
        value += __shfl_xor_sync(WHOLE_WARP, value, apart);
    }
    return value;
}

__device__ inline double warp_min(double value) {
    for (int apart = WARP / 2; apart; apart /= 2) {
        value = fmin(value, __shfl_xor_sync(WHOLE_WARP, value, apart));
    }
    return value;
}

// A thread of an element-wise kernel. A warp covers the 32 coordinates of one word of choices.
struct Element {
    offset_t row;
    int point;
    offset_t coordinate;  // may be past the last
    offset_t word;        // its place in `choices`
};

__device__ inline Element element(int count, offset_t coordinates) {
    const offset_t words = ceiling(coordinates, WARP);
    const offset_t word = (offset_t)blockIdx.x * WARPS + threadIdx.x / WARP;
    const offset_t point = word / words;
    return {point / count, (int)(point % count), word % words * WARP + threadIdx.x % WARP, word};
}

// Eq. 8. The whole warp must call it.
__device__ inline void threshold(unsigned* choices, offset_t word, float value, float delta) {
    const unsigned bits = __ballot_sync(WHOLE_WARP, value >= delta);
    if (threadIdx.x % WARP == 0) choices[word] = bits;
}

// The coordinate at a column of an item, or -1 where there is none.
__device__ inline offset_t coordinate_at(const int* members, offset_t item, offset_t column,
                                         int nodes, int width, int patches) {
    const offset_t patch_nodes = ceiling(nodes, patches);
    if (column >= patch_nodes * width) return -1;
    if (patches == 1) return column;
    const int node = members[item * patch_nodes + column / width];
    return node < 0 ? -1 : (offset_t)node * width + column % width;
}
