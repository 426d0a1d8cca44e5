// Listing the links that may work. A thread takes one of the `chosen` nodes. Neighbouring threads
// have neighbouring nodes, so a warp goes through nearly the same cells of the tree.

constexpr double LEAST_NEED = -300.0;

__device__ inline bool is_among(const int* start, const int* heads, int node, int head) {
    int low = start[node];
    int high = start[node + 1];
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (heads[middle] == head) return true;
        if (heads[middle] < head) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return false;
}

__device__ inline double squared_distance(const double* points, offset_t one, offset_t other) {
    double squared = 0.0;
    for (int axis = 0; axis < 3; ++axis) {
        const double apart = points[3 * one + axis] - points[3 * other + axis];
        squared += apart * apart;
    }
    return squared;
}

__device__ inline double squared_distance_to_box(const double* point, const double* corners) {
    double squared = 0.0;
    for (int axis = 0; axis < 3; ++axis) {
        const double below = corners[axis] - point[axis];
        const double outside = fmax(fmax(below, point[axis] - corners[3 + axis]), 0.0);
        squared += outside * outside;
    }
    return squared;
}

// It counts each node's arcs and, if it is `writing`, writes them from the node's `start` on.
extern "C" __global__ void list_arcs(
    const int* __restrict__ roles, const int* __restrict__ areas, const double* __restrict__ points,
    const double* __restrict__ factors, const int* __restrict__ spans,
    const double* __restrict__ corners, const double* __restrict__ least_factors,
    const double* __restrict__ end_losses, const int* __restrict__ pair_start,
    const int* __restrict__ pair_heads, const float* __restrict__ pair_needs,
    const float* __restrict__ pair_scales, const double* __restrict__ ranges,
    const double* __restrict__ longest, const float* __restrict__ chances,
    const int* __restrict__ kept_start, const int* __restrict__ kept_heads,
    const float* __restrict__ powers, const int* __restrict__ chosen, const int* __restrict__ start,
    int* __restrict__ counts, int* __restrict__ first_listed, int* __restrict__ heads,
    unsigned* __restrict__ keys, float* __restrict__ needs, int* __restrict__ pairs, int turns,
    int nodes, int cells, int directions, int writing, double stretch, double loss_per_decade,
    float shortfall) {
    const offset_t turn = thread_number();
    if (turn >= turns) return;
    const int node = chosen[turn];
    const int first = writing ? start[node] : 0;
    int arc = first;

    auto may_link = [&](int head) {
        return areas[node] == areas[head] && (roles[node] != LEAF || roles[head] != LEAF);
    };
    auto add_if_modelled = [&](int head) {
        if (head == node || !may_link(head) || is_among(pair_start, pair_heads, node, head)) return;
        if (writing) {
            const double loss = loss_per_decade * log10(squared_distance(points, node, head));
            heads[arc] = head;
            keys[arc] = link_key(node, head);
            needs[arc] = (float)fmax(loss + (end_losses[node] + end_losses[head]), LEAST_NEED);
        }
        ++arc;
    };
    auto is_in_range = [&](double squared, double factor, double range) {
        const bool sends = squared * factor <= ranges[node] * stretch;
        const bool hears = squared * factors[node] <= range * stretch;
        return directions == 1 ? sends && hears : sends || hears;
    };
    auto search_leaf = [&](int cell) {
        for (int head = spans[2 * cell]; head < spans[2 * cell + 1]; ++head) {
            const double squared = squared_distance(points, node, head);
            if (!is_in_range(squared, factors[head], ranges[head])) continue;
            const double chance = fmaxf(chances[node], chances[head]);
            if (chance < 1 && link_key(node + nodes, head + nodes) >= chance * 4294967296.0)
                continue;
            if (!is_among(kept_start, kept_heads, node, head)) add_if_modelled(head);
        }
    };

    int cell = 0;
    while (cells && stretch != 0) {
        const double squared =
            squared_distance_to_box(points + 3 * (offset_t)node, corners + 6 * (offset_t)cell);
        if (is_in_range(squared, least_factors[cell], longest[cell])) {
            if (cell < cells / 2) {
                cell = 2 * cell + 1;
                continue;
            }
            search_leaf(cell);
        }
        while (cell && cell % 2 == 0) cell = cell / 2 - 1;  // a second child ends its parent too
        if (cell == 0) break;
        ++cell;
    }
    for (int kept = kept_start[node]; kept < kept_start[node + 1]; ++kept) {
        add_if_modelled(kept_heads[kept]);
    }
    if (writing) first_listed[node] = arc;
    for (offset_t pair = pair_start[node]; pair < pair_start[node + 1]; ++pair) {
        const int head = pair_heads[pair];
        const float out = (powers[node] - pair_needs[2 * pair]) * pair_scales[2 * pair];
        const float back = (powers[head] - pair_needs[2 * pair + 1]) * pair_scales[2 * pair + 1];
        const float margin = directions == 1 ? fminf(out, back) : fmaxf(out, back);
        if (margin < -UNIT * shortfall || !may_link(head)) continue;
        if (writing) {
            heads[arc] = head;
            keys[arc] = link_key(node, head);
            pairs[arc] = (int)pair;
        }
        ++arc;
    }
    counts[turn] = arc - first;
}
