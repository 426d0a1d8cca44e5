// Which nodes reach a gateway: one breadth-first search over all the sheets at once, with a launch
// for each level. The *frontier* lists the entries that a level has reached in some lane, and each
// of those gets a warp. Its order varies from run to run, but what is reached does not.
//
// `missing` is (entries,) and `depths` (entries, LANES). `frontier` and `fresh` are (2, entries),
// for the even and the odd levels. `frontier_sizes` is (3,): a level reads one, adds to the next,
// and clears the third for the level after.

constexpr int UNREACHED = 255, DEEPEST = 250;

// A thread takes one entry. `frontier_sizes` must be 0.
extern "C" __global__ void begin_search(const int* __restrict__ roles,
                                        const gain_t* __restrict__ pools,
                                        key_t64* __restrict__ missing, key_t64* __restrict__ fresh,
                                        int* __restrict__ frontier, int* frontier_sizes,
                                        byte_t* __restrict__ depths, int nodes, int entries,
                                        int words, int directions, int down, int with_depths,
                                        key_t64 seed, key_t64 first_word) {
    const offset_t entry = thread_number();
    if (entry >= entries) return;
    const int node = (int)(entry % nodes);
    key_t64 up = ~0ull;
    if (down > ALWAYS) {
        const offset_t word = sheet_at(entry / nodes, words, directions).word;
        const key_t64 key = key_of_word(seed, first_word + word);
        up = mask_of(link_key(node, nodes), key, down, pools + POOL, nullptr, nullptr);
    }
    const bool is_gateway = roles[node] == GATEWAY;
    missing[entry] = is_gateway ? 0 : up;
    fresh[entry] = is_gateway ? up : 0;
    fresh[entries + entry] = 0;
    if (is_gateway) frontier[atomicAdd(frontier_sizes, 1)] = (int)entry;
    for (int part = 0; with_depths && part < 4; ++part) {
        ((uint4*)(depths + entry * LANES))[part] = uint4{~0u, ~0u, ~0u, ~0u};  // all UNREACHED
    }
}

extern "C" __global__ void search_level(const int* __restrict__ start,
                                        const int* __restrict__ heads,
                                        const int* __restrict__ roles,
                                        const key_t64* __restrict__ masks, key_t64* missing,
                                        key_t64* fresh, int* frontier, int* frontier_sizes,
                                        byte_t* __restrict__ depths, int nodes, int entries,
                                        int max_hops, int with_depths, int level) {
    const offset_t now = level % 2 * (offset_t)entries;
    const offset_t next = entries - now;
    const int thread = threadIdx.x % WARP;
    const int uncounted = max_hops > DEEPEST ? max_hops - DEEPEST : 0;
    const int depth = max_hops && level > uncounted ? level - uncounted : 0;
    if (thread_number() == 0) frontier_sizes[(level + 2) % 3] = 0;
    const int size = frontier_sizes[level % 3];
    for (offset_t turn = warp_number(); turn < size; turn += warp_count()) {
        const offset_t entry = frontier[now + turn];
        const int node = (int)(entry % nodes);
        const key_t64 lanes = fresh[now + entry];
        __syncwarp();
        if (thread == 0) fresh[now + entry] = 0;
        for (int lane = thread; with_depths && lane < LANES; lane += WARP) {
            if (lanes >> lane & 1) depths[entry * LANES + lane] = (byte_t)depth;
        }
        if (max_hops && level == max_hops) continue;
        const key_t64* of_sheet = masks + entry / nodes * start[nodes];
        for (int arc = start[node] + thread; arc < start[node + 1]; arc += WARP) {
            const offset_t other = entry - node + heads[arc];
            key_t64 gained = lanes & of_sheet[arc];
            if (!gained || !(gained & __ldcg(missing + other))) continue;
            gained &= atomicAnd(missing + other, ~gained);
            if (!gained || roles[heads[arc]] == LEAF) continue;
            if (atomicOr(fresh + next + other, gained) == 0) {
                frontier[next + atomicAdd(frontier_sizes + (level + 1) % 3, 1)] = (int)other;
            }
        }
    }
}

// It adds to how often each node is cut off, (points, nodes), and to how many are in each
// scenario, (runs, LANES). A block takes some nodes of one run.
extern "C" __global__ void count_lost(const key_t64* __restrict__ missing, int* by_node,
                                      int* by_scenario, int nodes, int words, int directions) {
    __shared__ int counts[LANES];
    const offset_t tiles = ceiling(nodes, THREADS);
    const offset_t run = blockIdx.x / tiles;
    const offset_t node = blockIdx.x % tiles * THREADS + threadIdx.x;
    if (threadIdx.x < LANES) counts[threadIdx.x] = 0;
    __syncthreads();
    key_t64 lost = 0;
    for (int direction = 0; node < nodes && direction < directions; ++direction) {
        lost |= missing[(run * directions + direction) * nodes + node];
    }
    if (lost) atomicAdd(by_node + run / words * nodes + node, __popcll(lost));
    for (; lost; lost &= lost - 1) atomicAdd(counts + __ffsll(lost) - 1, 1);
    __syncthreads();
    if (threadIdx.x < LANES && counts[threadIdx.x]) {
        atomicAdd(by_scenario + run * LANES + threadIdx.x, counts[threadIdx.x]);
    }
}
