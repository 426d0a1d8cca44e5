// Which nodes reach a gateway, 64 scenarios at a time. cpu_fallback/fading/ has the method.
//
// A *run* is one point in one word of scenarios, and a *sheet* one run in one direction: two-way
// links have one direction, and one-way links two. `states` is (points, 4, nodes).

constexpr int LANES = 64;
constexpr int FEATURES = 128;
constexpr int POOL_BITS = 17;
constexpr int POOL = (1 << POOL_BITS) + LANES;
constexpr int FIELD_ROWS = 4;  // of nodes, for one block
constexpr int GATEWAY = 1, LEAF = 2, UNREACHED = 255, DEEPEST = 250;
constexpr float MOST_FIELD = 11000.0f, MOST_MARGIN = 32000.0f;

__device__ inline offset_t thread_number() { return (offset_t)blockIdx.x * THREADS + threadIdx.x; }

// Where the values of a link, or of a node, begin in a pool.
__device__ inline int run_of(unsigned key, const key_t64* word_keys, offset_t word) {
    return (int)((key * word_keys[2 * word] + word_keys[2 * word + 1]) >> (64 - POOL_BITS));
}

struct Margins {
    float out, back;  // in units, of which a link's spread has 2048
};

__device__ inline Margins margins_of(const float* powers, const float* needs, const float* scales,
                                     int node, int head, offset_t arc) {
    return {(powers[node] - needs[2 * arc]) * scales[2 * arc],
            (powers[head] - needs[2 * arc + 1]) * scales[2 * arc + 1]};
}

// That of one direction, or of both on two-way links. It is the lowest for a link that never works.
__device__ inline int margin_in(Margins margins, int direction, int directions, int weakest) {
    if (directions == 1) margins.out = margins.back = fminf(margins.out, margins.back);
    if (fmaxf(margins.out, margins.back) < (float)weakest) return -(int)MOST_MARGIN;
    return (int)fmaxf(fminf(direction ? margins.back : margins.out, MOST_MARGIN), -MOST_MARGIN);
}

// `field` is (words, nodes, LANES). The nodes from `placed` on have no field.
extern "C" __global__ void fading_field(const float* __restrict__ places,
                                        const float* __restrict__ waves,
                                        const int* __restrict__ amplitudes,
                                        const float* __restrict__ normals,
                                        short* __restrict__ field, int nodes, int placed,
                                        float field_scale) {
    __shared__ float features[FIELD_ROWS][FEATURES];
    const offset_t tiles = ceiling(nodes, FIELD_ROWS), word = blockIdx.x / tiles;
    const int row = threadIdx.x / LANES, lane = threadIdx.x % LANES;
    const offset_t node = blockIdx.x % tiles * FIELD_ROWS + row;
    for (int feature = lane; feature < FEATURES; feature += LANES) {
        float phase = 0.0f;
        for (int axis = 0; axis < 4 && node < placed; ++axis) {
            phase += places[4 * node + axis] * waves[(4 * word + axis) * FEATURES + feature];
        }
        features[row][feature] = node < placed ? cospif(phase * 0.318309886f) : 0.0f;
    }
    __syncthreads();
    float sum = 0.0f;
    for (int feature = 0; feature < FEATURES; ++feature) {
        sum += features[row][feature] * normals[amplitudes[word] + feature * LANES + lane];
    }
    sum = rintf(fmaxf(fminf(sum * field_scale, MOST_FIELD), -MOST_FIELD));
    if (node < nodes) field[(word * nodes + node) * LANES + lane] = (short)sum;
}

// `up` is (words, nodes).
extern "C" __global__ void nodes_up(const short* __restrict__ pools,
                                    const key_t64* __restrict__ word_keys,
                                    key_t64* __restrict__ up, int nodes, int words, int down) {
    const offset_t place = thread_number();
    if (place >= (offset_t)words * nodes) return;
    unsigned key = (unsigned)(place % nodes + 1) * 0x9E3779B1u;
    key = (key ^ key >> 15) * 0x85EBCA77u;
    const short* values = pools + POOL + run_of(key, word_keys, place / nodes);
    key_t64 lanes = 0;
    for (int lane = 0; lane < LANES; ++lane) lanes |= (key_t64)(values[lane] >= down) << lane;
    up[place] = lanes;
}

// `masks` is (sheets, arcs). A warp takes one node of one sheet, and each thread two scenarios.
extern "C" __global__ void link_masks(
    const int* __restrict__ start, const int* __restrict__ heads, const unsigned* __restrict__ keys,
    const float* __restrict__ needs, const float* __restrict__ scales,
    const float* __restrict__ states, const short* __restrict__ pools,
    const key_t64* __restrict__ word_keys, const short* __restrict__ field,
    const key_t64* __restrict__ up, key_t64* __restrict__ masks, int nodes, int points, int words,
    int directions, int weakest) {
    const offset_t sheet = thread_number() / WARP / nodes;
    if (sheet >= (offset_t)points * words * directions) return;  // whole warps leave together
    const int node = (int)(thread_number() / WARP % nodes), lane = threadIdx.x % WARP;
    const offset_t word = sheet / directions % words;
    const float* powers = states + sheet / directions / words * 4 * nodes;
    const short* values = field + word * nodes * LANES;
    for (int arc = start[node]; arc < start[node + 1]; ++arc) {
        const int head = heads[arc], listed = keys[arc] & 1;
        const Margins margins = margins_of(powers, needs, scales, node, head, arc);
        const int margin = margin_in(margins, (int)(sheet % directions), directions, weakest);
        const short* run = pools + listed * POOL + run_of(keys[arc], word_keys, word);
        key_t64 works = 0;
        for (int at = lane; at < LANES && margin > -(int)MOST_MARGIN; at += WARP) {
            const int common =
                values[(offset_t)node * LANES + at] + values[(offset_t)head * LANES + at];
            const bool enough = run[at] + (listed ? 0 : common) + margin >= 0;
            works |= (key_t64)__ballot_sync(WHOLE_WARP, enough) << (at - lane);
        }
        if (lane == 0) {
            masks[sheet * start[nodes] + arc] =
                works & up[word * nodes + node] & up[word * nodes + head];
        }
    }
}

// A block searches one sheet, level by level. Each node pulls from its neighbours, so that no two
// threads write one address. `reached` is (sheets, nodes), and counts a node that is down.
// `fresh` is (sheets, 2, nodes), and `depths` (sheets, nodes, LANES).
extern "C" __global__ void spread(const int* __restrict__ start, const int* __restrict__ heads,
                                  const int* __restrict__ roles, const key_t64* __restrict__ masks,
                                  const key_t64* __restrict__ up, key_t64* reached, key_t64* fresh,
                                  byte_t* depths, int nodes, int words, int directions,
                                  int max_hops) {
    __shared__ key_t64 gains;  // counts the threads that have had one, over all the levels
    const offset_t sheet = blockIdx.x;
    masks += (sheet - sheet % directions + directions - 1 - sheet % directions) * start[nodes];
    up += sheet / directions % words * nodes;
    reached += sheet * nodes, fresh += 2 * sheet * nodes, depths += sheet * nodes * LANES;
    if (threadIdx.x == 0) gains = 0;
    for (offset_t place = threadIdx.x; place < (offset_t)nodes * LANES; place += THREADS) {
        depths[place] = UNREACHED;
    }
    __syncthreads();
    key_t64 earlier = 0;
    for (int depth = 0; !max_hops || depth <= max_hops; ++depth) {
        const key_t64* sent = fresh + (depth + 1) % 2 * nodes;
        bool gained = false;
        for (int node = threadIdx.x; node < nodes; node += THREADS) {
            const key_t64 known = depth ? reached[node] : ~up[node];
            key_t64 lanes = !depth && roles[node] == GATEWAY ? ~known : 0;
            for (int arc = start[node]; depth && ~(known | lanes) && arc < start[node + 1]; ++arc) {
                lanes |= sent[heads[arc]] & masks[arc] & ~known;
            }
            reached[node] = known | lanes;
            lanes = roles[node] == LEAF ? 0 : lanes;
            fresh[depth % 2 * nodes + node] = lanes;
            gained |= lanes != 0;
            for (; lanes; lanes &= lanes - 1) {
                depths[(offset_t)node * LANES + __ffsll(lanes) - 1] =
                    max_hops && max_hops <= DEEPEST ? depth : 0;
            }
        }
        if (gained) atomicAdd(&gains, 1ull);
        __syncthreads();
        const key_t64 now = gains;
        __syncthreads();
        if (now == earlier) return;
        earlier = now;
    }
}

// How often each node is cut off, (points, nodes), and how many are in each scenario.
extern "C" __global__ void count_lost(const key_t64* __restrict__ reached,
                                      int* __restrict__ by_node,
                                      int* __restrict__ by_scenario, int nodes, int points,
                                      int words, int directions) {
    const offset_t place = thread_number(), back = (offset_t)(directions - 1) * nodes;
    if (place < (offset_t)points * nodes) {
        int count = 0;
        for (offset_t run = place / nodes * words; run < (place / nodes + 1) * words; ++run) {
            const key_t64* lanes = reached + run * directions * nodes + place % nodes;
            count += __popcll(~(lanes[0] & lanes[back]));
        }
        by_node[place] = count;
    }
    if (place < (offset_t)points * words * LANES) {
        const key_t64* lanes = reached + place / LANES * directions * nodes;
        int count = 0;
        for (int node = 0; node < nodes; ++node) {
            count += (int)(~(lanes[node] & lanes[back + node]) >> place % LANES & 1);
        }
        by_scenario[place] = count;
    }
}
