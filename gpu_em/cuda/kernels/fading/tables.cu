// Shared by the kernels for links that fade. Each file here does what the one of its name does in
// cpu_fallback/fading/, which describes the method and the arrays.
//
// A *run* is one point in one word of scenarios, and a *sheet* one run in one direction: two-way
// links have one direction, and one-way links two. An *entry* is one node of one sheet.

constexpr int LANES = 64;
constexpr int UNIT = 20;
constexpr int FINE_BITS = 6;
constexpr int FINE = 1 << FINE_BITS;
constexpr int ALWAYS = -128 * FINE, NEVER = 127 * FINE;
constexpr int RUN_BITS = 13;
constexpr int RUN_STRIDE = 16;
constexpr int POOL = (RUN_STRIDE << RUN_BITS) + 2 * LANES;
constexpr int WAVE_SETS = 1024;
constexpr int GATEWAY = 1, LEAF = 2;
constexpr int POWER = 0, MEAN = 1, PRICE = 2, LOSS = 3, STATE_ROWS = 4;
constexpr key_t64 GOLDEN = 0x9E3779B97F4A7C15ull;

__device__ inline key_t64 mixed(key_t64 bits) {
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ull;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBull;
    return bits ^ (bits >> 31);
}

__device__ inline key_t64 draw(key_t64 key, key_t64 counter) {
    return mixed(key + (counter + 1) * GOLDEN);
}

__device__ inline key_t64 key_of_word(key_t64 seed, key_t64 word) {
    return draw(mixed(seed), word);
}

__device__ inline unsigned link_key(int one, int other) {
    const key_t64 low = one < other ? one : other;
    const key_t64 high = one < other ? other : one;
    return (unsigned)(mixed((low << 32 | high) + GOLDEN) >> 32);
}

struct Sheet {
    offset_t point, word;
    int direction;
};

__device__ inline Sheet sheet_at(offset_t sheet, int words, int directions) {
    return {sheet / directions / words, sheet / directions % words, (int)(sheet % directions)};
}
