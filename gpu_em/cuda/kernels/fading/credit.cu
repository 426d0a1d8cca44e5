// The gradient of the expected loss. Credit is added up in whole numbers, so the order of the
// additions changes nothing.

constexpr int CREDIT_UNIT = 1 << 24;
constexpr int HAZARDS = 1024;
constexpr int FEWEST_SEARCHES = 1, MOST_SEARCHES = 4, MEMBERS_PER_SEARCH = 6;
constexpr int MOST_SEARCHED = 16384;
constexpr int CHANCE_BITS = 24;

// A warp takes one loss after another, and its threads share out each node's arcs. `sums` is
// (points, nodes) of credit or, `by_arc`, (arcs,) of blame. Each warp has a row of `queues`, and
// one of `seen` with a bit for each node, which it finds clear and leaves clear.
extern "C" __global__ void credit_links(
    const int* __restrict__ start, const int* __restrict__ first_listed,
    const int* __restrict__ heads, const int* __restrict__ pairs, const int* __restrict__ roles,
    const byte_t* __restrict__ pair_measured, const float* __restrict__ pair_scales,
    const float* __restrict__ hazards, const float* __restrict__ states,
    const gain_t* __restrict__ field, const short* __restrict__ least,
    const byte_t* __restrict__ shares, const key_t64* __restrict__ masks,
    const key_t64* __restrict__ missing, const byte_t* __restrict__ depths,
    const int* __restrict__ losses, const int* __restrict__ roots,
    const int* __restrict__ group_sizes, const key_t64* __restrict__ group_prices, int* queues,
    unsigned* seen, key_t64* sums, int nodes, int words, int directions, int max_hops,
    int has_field, int loss_count, int by_arc, float scale, key_t64 seed, key_t64 first_word) {
    const int thread = threadIdx.x % WARP;
    const offset_t arcs = start[nodes];
    const int limit = max_hops && max_hops < DEEPEST ? max_hops : DEEPEST;
    for (offset_t loss = warp_number(); loss < loss_count; loss += warp_count()) {
        const int lane = losses[loss] % LANES;
        const int first = losses[loss] / LANES % nodes;
        const offset_t number = losses[loss] / LANES / nodes;
        const Sheet sheet = sheet_at(backwards(number, directions), words, directions);
        const short* needed = least + (sheet.point * directions + sheet.direction) * arcs;
        auto depth_of = [&](int node) { return depths[(number * nodes + node) * LANES + lane]; };
        auto field_at = [&](int node) {
            return has_field ? field[(sheet.word * nodes + node) * LANES + lane] : 0;
        };

        // It credits a node's links to the relays whose depth is under the limit.
        auto credit_node = [&](int node, int depth_limit, float weight) {
            const float unit = weight * (float)((double)CREDIT_UNIT / SHARE_UNIT);
            key_t64 own = 0;
            for (int arc = start[node] + thread; arc < start[node + 1]; arc += WARP) {
                const int head = heads[arc];
                if (needed[arc] >= NEVER || depth_of(head) >= depth_limit) continue;
                if (by_arc) {
                    atomicAdd(sums + arc, (key_t64)(weight * CREDIT_UNIT));
                    continue;
                }
                const offset_t pair = arc < first_listed[node] ? -1 : pairs[arc];
                int place = HAZARDS / 2 - (needed[arc] >> FINE_BITS);
                place +=
                    pair >= 0 && pair_measured[pair] ? HAZARDS : field_at(node) + field_at(head);
                const float rate = unit * hazards[place];
                const float out = rate * (pair < 0 ? scale : pair_scales[2 * pair]);
                const float back = rate * (pair < 0 ? scale : pair_scales[2 * pair + 1]);
                const int share = shares[sheet.point * arcs + arc];
                own += (key_t64)out * share;
                if (share == SHARE_UNIT) continue;
                atomicAdd(sums + sheet.point * nodes + head, (key_t64)back * (SHARE_UNIT - share));
            }
            if (own) atomicAdd(sums + sheet.point * nodes + node, own);
        };

        const key_t64 price = price_of(states, sheet.point, nodes, first);
        const int root = roots[loss];
        if (!max_hops && directions == 1) {
            const key_t64 borne = roles[first] == LEAF ? price : group_prices[root];
            credit_node(first, 1, (float)borne / PRICE_UNIT);
            continue;
        }
        const int wanted = FEWEST_SEARCHES + group_sizes[root] / MEMBERS_PER_SEARCH;
        const double searches = wanted < MOST_SEARCHES ? wanted : MOST_SEARCHES;
        const double borne = fmax(group_prices[root] / searches, (double)price);
        const key_t64 key = key_of_word(seed, first_word + sheet.word);
        const key_t64 drawn = draw(~key, (key_t64)first * LANES + lane) >> (64 - CHANCE_BITS);
        if (!(drawn * borne < (double)price * (1 << CHANCE_BITS))) continue;

        // Breadth first through the nodes that are cut off, and then up the shortest ways.
        const key_t64* works = masks + backwards(number, directions) * arcs;
        int* queue = queues + warp_number() * (nodes < MOST_SEARCHED ? nodes : MOST_SEARCHED);
        unsigned* marks = seen + warp_number() * ceiling(nodes, WARP);
        int wanted_depth = limit;
        int done = 0;
        int size = 1;
        if (thread == 0) {
            queue[0] = first;
            atomicOr(marks + first / WARP, 1u << first % WARP);
        }
        __syncwarp();
        for (int distance = 0; distance < limit && done < size; ++distance) {
            bool on_the_way = false;
            for (const int level_end = size; done < level_end; ++done) {
                const int node = queue[done];
                credit_node(node, limit - distance, (float)(borne / PRICE_UNIT));
                for (int from = start[node]; from < start[node + 1]; from += WARP) {
                    const int arc = from + thread;
                    const int head =
                        arc < start[node + 1] && works[arc] >> lane & 1 ? heads[arc] : -1;
                    bool is_new = false;
                    if (head >= 0) {
                        const bool is_upward = depth_of(head) == wanted_depth;
                        const bool is_cut_off = missing[number * nodes + head] >> lane & 1;
                        on_the_way |= is_upward;
                        is_new = (is_upward || is_cut_off) && roles[head] != LEAF &&
                                 !(__ldcg(marks + head / WARP) >> head % WARP & 1);
                    }
                    const unsigned found = __ballot_sync(WHOLE_WARP, is_new);
                    if (!found) continue;
                    const int place = size + __popc(found & ((1u << thread) - 1));
                    if (is_new && place < MOST_SEARCHED) {
                        queue[place] = head;
                        atomicOr(marks + head / WARP, 1u << head % WARP);
                    }
                    size =
                        size + __popc(found) < MOST_SEARCHED ? size + __popc(found) : MOST_SEARCHED;
                    __syncwarp();
                }
            }
            if (__ballot_sync(WHOLE_WARP, on_the_way) || wanted_depth < limit) --wanted_depth;
        }
        for (int turn = thread; turn < size; turn += WARP)
            atomicAnd(marks + queue[turn] / WARP, 0u);
        __syncwarp();
    }
}
