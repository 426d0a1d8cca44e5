// The final check of a reach. It shares nothing with the kernels of fading/, and draws just what
// cpu_fallback/reach_check/ does, which describes the method and the arrays.
//
// A *slot* is one node in one block of scenarios. Arrays are (nodes, blocks) or (arcs, blocks), and
// a thread takes one slot, so the threads of a warp go through the same arcs side by side.

namespace check {
constexpr int BLOCK = 64;
constexpr int STEPS = 21;
constexpr int SUBSTEPS = 128;
constexpr int SURE = 127 * SUBSTEPS, HOPELESS = -126 * SUBSTEPS;
constexpr int TABLE = 16 * (1 << 13) + 3 * BLOCK;
constexpr int WAVES = 2 * BLOCK;
constexpr int SPECTRA = 512;
constexpr double FREE = -3000.0;

__device__ inline key_t64 scrambled(key_t64 bits) {
    bits = (bits ^ (bits >> 33)) * 0xFF51AFD7ED558CCDull;
    bits = (bits ^ (bits >> 33)) * 0xC4CEB9FE1A85EC53ull;
    return bits ^ (bits >> 33);
}

__device__ inline key_t64 key_of(key_t64 seed, key_t64 block) {
    return scrambled(scrambled(seed) + block + 1);
}

__device__ inline offset_t listed_place(const int* start, const int* others, int node, int other) {
    int place = start[node];
    int left = start[node + 1] - place;
    while (left > 1) {
        const int half = left / 2;
        if (others[place + half] <= other) place += half;
        left -= half;
    }
    return left && others[place] == other ? place : -1;
}

__device__ inline float wave_at(const float* spot, const float* spectrum, key_t64 key, int wave) {
    const float* frequency = spectrum + 3 * wave;
    const float phase = (float)(scrambled(key + wave) >> 44) / (1 << 20);
    float turns = plus(times(spot[0], frequency[0]), times(spot[1], frequency[1]));
    turns = plus(turns, times(spot[2], frequency[2]));
    turns = turns - rintf(turns) + phase;
    turns -= rintf(turns);
    const float square = times(turns, turns);
    const float inner = plus(-38.5149f, times(square, 55.2608f));
    return times(turns, plus(6.20690f, times(square, inner)));
}
}  // namespace check

// A warp takes one node.
extern "C" __global__ void check_margins(
    const int* __restrict__ start, const int* __restrict__ heads, const double* __restrict__ powers,
    const int* __restrict__ areas, const double* __restrict__ points,
    const double* __restrict__ sending, const double* __restrict__ hearing,
    const int* __restrict__ listed_start, const int* __restrict__ listed_others,
    const double* __restrict__ listed_needs, const double* __restrict__ listed_spreads,
    const byte_t* __restrict__ listed_own, short* __restrict__ codes, unsigned* __restrict__ hashes,
    int nodes, int has_model, double exponent, double spread) {
    if (warp_number() >= nodes) return;
    const offset_t node = warp_number();
    for (int arc = start[node] + threadIdx.x % WARP; arc < start[node + 1]; arc += WARP) {
        const offset_t other = heads[arc];
        const offset_t pair =
            check::listed_place(listed_start, listed_others, (int)node, (int)other);
        double margin = check::HOPELESS;
        if (areas[node] == areas[other] && pair >= 0) {
            const double out = (powers[node] - listed_needs[2 * pair]) / listed_spreads[2 * pair];
            const double back = powers[other] - listed_needs[2 * pair + 1];
            margin = fmin(out, back / listed_spreads[2 * pair + 1]);
        } else if (areas[node] == areas[other] && has_model && other != node) {
            double squared = 0.0;
            for (int axis = 0; axis < 3; ++axis) {
                const double apart = points[3 * node + axis] - points[3 * other + axis];
                squared += apart * apart;
            }
            const double path = exponent * log10(squared);
            const double out =
                powers[node] - fmax(path + sending[node] + hearing[other], check::FREE);
            const double back =
                powers[other] - fmax(path + sending[other] + hearing[node], check::FREE);
            margin = fmin(out, back) / spread;
        }
        const double substeps = rint(margin * (check::STEPS * check::SUBSTEPS));
        const int bounded = (int)fmin(fmax(substeps, (double)check::HOPELESS), check::SURE - 1.0);
        const key_t64 ends = node < other ? node << 32 | other : other << 32 | node;
        codes[arc] = (short)(2 * bounded + (pair >= 0 && listed_own[pair]));
        hashes[arc] = (unsigned)(check::scrambled(ends) >> 32);
    }
}

// `field` is (nodes, blocks, BLOCK).
extern "C" __global__ void check_field(const float* __restrict__ spots,
                                       const float* __restrict__ spectra,
                                       gain_t* __restrict__ field, int slots, int blocks,
                                       key_t64 seed, key_t64 first_block, float amplitude) {
    const offset_t slot = thread_number();
    if (slot >= slots) return;
    const key_t64 key = check::key_of(seed, first_block + slot % blocks);
    const float* spot = spots + 3 * (slot / blocks);
    spectra += check::scrambled(key + check::WAVES) % check::SPECTRA * check::WAVES * 3;
    float rows[check::BLOCK];
#pragma unroll
    for (int row = 0; row < check::BLOCK; ++row) {
        rows[row] = plus(check::wave_at(spot, spectra, key, row),
                         check::wave_at(spot, spectra, key, row + check::BLOCK));
    }
#pragma unroll
    for (int stage = 0; stage < 6; ++stage) {
#pragma unroll
        for (int turn = 0; turn < check::BLOCK / 2; ++turn) {
            const int upper = (turn >> stage << (stage + 1)) + turn % (1 << stage);
            const int lower = upper + (1 << stage);
            const float difference = rows[upper] - rows[lower];
            rows[upper] += rows[lower];
            rows[lower] = difference;
        }
    }
    store_gains(rows, amplitude, field + slot * check::BLOCK);
}

// It draws which arcs work and which nodes are up. `heard` is (2, slots), for even and odd hops.
extern "C" __global__ void check_links(
    const int* __restrict__ start, const int* __restrict__ heads, const short* __restrict__ codes,
    const unsigned* __restrict__ hashes, const gain_t* __restrict__ quantiles,
    const gain_t* __restrict__ field, const byte_t* __restrict__ is_gateway,
    key_t64* __restrict__ works, key_t64* __restrict__ missing, key_t64* __restrict__ heard,
    int slots, int blocks, int has_field, key_t64 outage, key_t64 seed, key_t64 first_block) {
    const offset_t slot = thread_number();
    if (slot >= slots) return;
    const offset_t node = slot / blocks;
    const offset_t block = slot % blocks;
    const key_t64 key = check::key_of(seed, first_block + block);
    key_t64 up = ~0ull;
    for (int scenario = 0; outage && scenario < check::BLOCK; ++scenario) {
        const key_t64 drawn = check::scrambled(~key + node * check::BLOCK + scenario) >> 32;
        up ^= (key_t64)(drawn < outage) << scenario;
    }
    missing[slot] = up;
    heard[slot] = is_gateway[node] ? up : 0;
    heard[slots + slot] = 0;
    for (offset_t arc = start[node]; arc < start[node + 1]; ++arc) {
        const int margin = codes[arc] >> 1;
        const bool is_own = codes[arc] & 1;
        key_t64 scenarios = margin == check::SURE - 1 ? ~0ull : 0;
        if (margin > check::HOPELESS && margin < check::SURE - 1) {
            const unsigned bits = (hashes[arc] ^ (unsigned)key) * (unsigned)(key >> 32 | 1);
            const int rounding = (int)(bits >> 12 & (check::SUBSTEPS - 1)) - check::SUBSTEPS / 2;
            const unsigned just_short = (~((margin + rounding) >> 7) & 0xff) * 0x01010101u;
            const gain_t* own = quantiles + is_own * check::TABLE + 16 * (bits >> 19);
            const offset_t other = (offset_t)heads[arc] * blocks + block;
#pragma unroll
            for (int first = 0; first < check::BLOCK; first += 16) {
                uint4 gains = *(const uint4*)(own + first);
                if (has_field && !is_own) {
                    const uint4 here = *(const uint4*)(field + slot * check::BLOCK + first);
                    const uint4 there = *(const uint4*)(field + other * check::BLOCK + first);
                    gains.x = __vaddss4(__vaddss4(here.x, there.x), gains.x);
                    gains.y = __vaddss4(__vaddss4(here.y, there.y), gains.y);
                    gains.z = __vaddss4(__vaddss4(here.z, there.z), gains.z);
                    gains.w = __vaddss4(__vaddss4(here.w, there.w), gains.w);
                }
                const unsigned fours[] = {gains.x, gains.y, gains.z, gains.w};
#pragma unroll
                for (int four = 0; four < 4; ++four) {
                    const unsigned passing = __vcmpgts4(fours[four], just_short) & 0x01010101u;
                    scenarios |= (key_t64)(passing * 0x01020408u >> 24) << (first + 4 * four);
                }
            }
        }
        works[arc * blocks + block] = scenarios;
    }
}

// The nodes that are this many hops away take note, and pass it on. `last_hop` rises if any does.
extern "C" __global__ void check_hop(const int* __restrict__ start, const int* __restrict__ heads,
                                     const byte_t* __restrict__ is_leaf,
                                     const key_t64* __restrict__ works,
                                     key_t64* __restrict__ missing, key_t64* heard, int* last_hop,
                                     int slots, int blocks, int most_hops, int hop) {
    const offset_t slot = thread_number();
    if (slot >= slots) return;
    key_t64* now = heard + hop % 2 * (offset_t)slots;
    key_t64* next = heard + (hop + 1) % 2 * (offset_t)slots;
    const offset_t node = slot / blocks;
    const key_t64 reached = now[slot] & missing[slot];
    if (!reached) return;
    missing[slot] ^= reached;
    if (is_leaf[node] || hop == most_hops) return;
    if (__ldcg(last_hop) < hop) atomicMax(last_hop, hop);
    for (offset_t arc = start[node]; arc < start[node + 1]; ++arc) {
        const key_t64 sent = reached & works[arc * blocks + slot % blocks];
        if (sent) atomicOr(next + (offset_t)heads[arc] * blocks + slot % blocks, sent);
    }
}

// It adds to how often each node is cut off, and to how many are in each scenario.
extern "C" __global__ void check_count(const key_t64* __restrict__ missing, int* by_node,
                                       int* by_scenario, int slots, int blocks) {
    const offset_t slot = thread_number();
    if (slot >= slots || !missing[slot]) return;
    atomicAdd(by_node + slot / blocks, __popcll(missing[slot]));
    for (key_t64 lost = missing[slot]; lost; lost &= lost - 1) {
        atomicAdd(by_scenario + slot % blocks * check::BLOCK + __ffsll(lost) - 1, 1);
    }
}
