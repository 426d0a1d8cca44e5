// From the points' powers to the lanes in which each link works. A warp takes one node, and each of
// its threads one arc at a time.

constexpr int SHARE_UNIT = 255;
constexpr double SHARING_WIDTH = 5.0;

__device__ inline short least_gain(float margin, float shortfall) {
    if (!(margin >= -UNIT * shortfall)) return NEVER;
    return (short)fminf(fmaxf(rintf(FINE / 2 - margin * FINE), ALWAYS), NEVER);
}

// `least` is (points, directions, arcs), and `shares` (points, arcs).
extern "C" __global__ void fill_margins(
    const int* __restrict__ start, const int* __restrict__ first_listed,
    const int* __restrict__ heads, const float* __restrict__ needs, const int* __restrict__ pairs,
    const float* __restrict__ end_gains, const float* __restrict__ pair_needs,
    const float* __restrict__ pair_scales, const float* __restrict__ states,
    short* __restrict__ least, byte_t* __restrict__ shares, int nodes, int point_count,
    int directions, float scale, float shortfall, double softness) {
    const offset_t point = warp_number() / nodes;
    const int node = (int)(warp_number() % nodes);
    if (point >= point_count) return;
    const offset_t arcs = start[nodes];
    const float* powers = states + (point * STATE_ROWS + POWER) * nodes;
    const float sharing = (float)(SHARE_UNIT / (SHARING_WIDTH * UNIT * softness));
    least += point * directions * arcs;
    for (int arc = start[node] + threadIdx.x % WARP; arc < start[node + 1]; arc += WARP) {
        const int head = heads[arc];
        float out, back;
        if (arc < first_listed[node]) {
            out = times(powers[node] + end_gains[node] - needs[arc], scale);
            back = times(powers[head] + end_gains[head] - needs[arc], scale);
        } else {
            const offset_t pair = pairs[arc];
            out = times(powers[node] - pair_needs[2 * pair], pair_scales[2 * pair]);
            back = times(powers[head] - pair_needs[2 * pair + 1], pair_scales[2 * pair + 1]);
        }
        const float share = rintf(plus(times(back - out, sharing), SHARE_UNIT / 2.0f));
        shares[point * arcs + arc] = (byte_t)fminf(fmaxf(share, 0.0f), SHARE_UNIT);
        least[arc] = least_gain(directions == 1 ? fminf(out, back) : out, shortfall);
        if (directions == 2) least[arcs + arc] = least_gain(back, shortfall);
    }
}

// The lanes of a word in which a link gets the gain that it needs. Four gains are added and
// compared at a time. `one` and `other` are its ends' rows of the field, or null if it has none.
__device__ inline key_t64 mask_of(unsigned link, key_t64 word, int least, const gain_t* pool,
                                  const gain_t* one, const gain_t* other) {
    if (least >= NEVER) return 0;
    const unsigned bits = link * (unsigned)(word | 1) + (unsigned)(word >> 32);
    const int dither = bits >> (32 - RUN_BITS - FINE_BITS) & (FINE - 1);
    const unsigned needed = ((least + dither) >> FINE_BITS & 0xff) * 0x01010101u;
    const uint4* run = (const uint4*)(pool + RUN_STRIDE * (bits >> (32 - RUN_BITS)));
    auto compare = [&](unsigned own, unsigned first, unsigned second) {
        const unsigned enough = __vcmpges4(__vaddss4(__vaddss4(first, second), own), needed);
        return (enough & 0x08040201u) * 0x01010101u >> 24;  // one bit from each byte
    };
    key_t64 mask = 0;
#pragma unroll
    for (int part = 0; part < 4; ++part) {
        const uint4 own = run[part];
        const uint4 first = one ? ((const uint4*)one)[part] : uint4{0, 0, 0, 0};
        const uint4 second = one ? ((const uint4*)other)[part] : uint4{0, 0, 0, 0};
        const unsigned lanes =
            compare(own.x, first.x, second.x) | compare(own.y, first.y, second.y) << 4 |
            compare(own.z, first.z, second.z) << 8 | compare(own.w, first.w, second.w) << 12;
        mask |= (key_t64)lanes << 16 * part;
    }
    return mask;
}

// `masks` is (sheets, arcs).
extern "C" __global__ void fill_masks(
    const int* __restrict__ start, const int* __restrict__ first_listed,
    const int* __restrict__ heads, const unsigned* __restrict__ keys, const int* __restrict__ pairs,
    const byte_t* __restrict__ pair_measured, const gain_t* __restrict__ pools,
    const gain_t* __restrict__ field, const short* __restrict__ least, key_t64* __restrict__ masks,
    int nodes, int entries, int words, int directions, int has_field, key_t64 seed,
    key_t64 first_word) {
    if (warp_number() >= entries) return;
    const offset_t number = warp_number() / nodes;
    const offset_t node = warp_number() % nodes;
    const Sheet sheet = sheet_at(number, words, directions);
    const key_t64 key = key_of_word(seed, first_word + sheet.word);
    const offset_t arcs = start[nodes];
    least += (sheet.point * directions + sheet.direction) * arcs;
    for (int arc = start[node] + threadIdx.x % WARP; arc < start[node + 1]; arc += WARP) {
        const bool measured = arc >= first_listed[node] && pair_measured[pairs[arc]];
        const gain_t *one = nullptr, *other = nullptr;
        if (has_field && !measured) {
            one = field + (sheet.word * nodes + node) * LANES;
            other = field + (sheet.word * nodes + heads[arc]) * LANES;
        }
        const gain_t* pool = measured ? pools + POOL : pools;
        masks[number * arcs + arc] = mask_of(keys[arc], key, least[arc], pool, one, other);
    }
}
