// The groups in which nodes are cut off. A *loss* is one entry that is cut off in one lane. The
// losses are compacted into a list, and joined in a union-find forest. Their order and the forest's
// shape vary from run to run, but the groups do not.

constexpr int PRICE_UNIT = 16;

// A thread takes one entry. `loss_total` must be 0.
extern "C" __global__ void number_losses(const key_t64* __restrict__ missing,
                                         int* __restrict__ first_loss, int* loss_total,
                                         int entries) {
    const offset_t entry = thread_number();
    if (entry < entries && missing[entry]) {
        first_loss[entry] = atomicAdd(loss_total, __popcll(missing[entry]));
    }
}

// `losses` holds each one's entry * LANES + its lane.
extern "C" __global__ void list_losses(const key_t64* __restrict__ missing,
                                       const int* __restrict__ first_loss, int* __restrict__ losses,
                                       int* __restrict__ parents, int* __restrict__ group_sizes,
                                       key_t64* __restrict__ group_prices, int entries) {
    const offset_t entry = thread_number();
    if (entry >= entries || !missing[entry]) return;
    int loss = first_loss[entry];
    for (key_t64 lanes = missing[entry]; lanes; lanes &= lanes - 1, ++loss) {
        losses[loss] = (int)(entry * LANES + __ffsll(lanes) - 1);
        parents[loss] = loss;
        group_sizes[loss] = 0;
        group_prices[loss] = 0;
    }
}

// A parent always has a lower number than its child, so any ancestor may stand in for it.
__device__ inline int root_of(int* parents, int loss) {
    int parent = __ldcg(parents + loss);
    while (parent != loss) {
        const int grandparent = __ldcg(parents + parent);
        if (grandparent != parent) atomicMin(parents + loss, grandparent);
        loss = parent;
        parent = grandparent;
    }
    return loss;
}

__device__ inline void join(int* parents, int one, int other) {
    while (true) {
        one = root_of(parents, one);
        other = root_of(parents, other);
        const int low = one < other ? one : other;
        const int high = one < other ? other : one;
        if (low == high || atomicCAS(parents + high, high, low) == high) return;
    }
}

// The sheet whose masks lead from a node that is cut off in this one towards a gateway.
__device__ inline offset_t backwards(offset_t sheet, int directions) {
    return directions == 1 ? sheet : sheet ^ 1;
}

__device__ inline key_t64 price_of(const float* states, offset_t point, int nodes, int node) {
    return (key_t64)rintf(states[(point * STATE_ROWS + PRICE) * nodes + node] * PRICE_UNIT);
}

// A warp takes one loss. A leaf joins only its first neighbour that is cut off with it.
extern "C" __global__ void join_groups(const int* __restrict__ start, const int* __restrict__ heads,
                                       const int* __restrict__ roles,
                                       const key_t64* __restrict__ masks,
                                       const key_t64* __restrict__ missing,
                                       const int* __restrict__ first_loss,
                                       const int* __restrict__ losses, int* parents, int nodes,
                                       int directions, int loss_count) {
    if (warp_number() >= loss_count) return;
    const int loss = (int)warp_number();
    const int entry = losses[loss] / LANES;
    const int node = entry % nodes;
    const key_t64 bit = 1ull << losses[loss] % LANES;
    const bool is_leaf = roles[node] == LEAF;
    masks += backwards(entry / nodes, directions) * start[nodes];
    for (int first = start[node]; first < start[node + 1]; first += WARP) {
        const int arc = first + threadIdx.x % WARP;
        const int head = arc < start[node + 1] ? heads[arc] : -1;
        const int other = entry - node + head;
        bool joins = head >= 0 && (masks[arc] & missing[other] & bit) && roles[head] != LEAF;
        const unsigned rivals = is_leaf ? __ballot_sync(WHOLE_WARP, joins) : 0;
        joins = joins && !(rivals & ((1u << threadIdx.x % WARP) - 1));
        if (joins) join(parents, loss, first_loss[other] + __popcll(missing[other] & (bit - 1)));
        if (rivals) return;
    }
}

// A thread takes one loss, notes its root, and adds it to that one's size and price.
extern "C" __global__ void weigh_groups(const float* __restrict__ states,
                                        const int* __restrict__ losses, int* parents,
                                        int* __restrict__ roots, int* group_sizes,
                                        key_t64* group_prices, int nodes, int words, int directions,
                                        int loss_count) {
    const offset_t loss = thread_number();
    if (loss >= loss_count) return;
    const int entry = losses[loss] / LANES;
    const offset_t point = sheet_at(entry / nodes, words, directions).point;
    const int root = root_of(parents, (int)loss);
    roots[loss] = root;
    atomicAdd(group_sizes + root, 1);
    atomicAdd(group_prices + root, price_of(states, point, nodes, entry % nodes));
}
