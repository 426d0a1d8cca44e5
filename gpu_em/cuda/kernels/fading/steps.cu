// The gradient of the loss under fading, and the two moves of a point. cpu_fallback/fading/ has the
// method. Credit is added up in whole numbers, so the order of the additions changes nothing.

constexpr int CREDIT_BITS = 24;  // after the point
constexpr int HAZARD_STEPS = 16;
constexpr int MEMBERS_PER_SEARCH = 6, MOST_SEARCHES = 3;
constexpr float UNIT = 2048.0f, MOST_FALL = 2.0f, MOST_RISE = 3.0f, MOST_PRICE = 1000.0f;
constexpr double PER_DB = 0.23025850929940458;

__device__ inline void add_credit(key_t64* sum, float credit) {
    atomicAdd(sum, (key_t64)(credit * (float)(1 << CREDIT_BITS) + 0.5f));
}

// A thread takes one scenario of one sheet, and searches from the groups that are cut off in it.
// `sums` is (points, nodes) of credit or, with a `softness` of 0, (arcs,) of blame. `lists` is
// (sheets, 3, nodes, LANES) and `notes` (sheets, 2, nodes, LANES), so a warp's are adjacent.
extern "C" __global__ void add_pivotal(
    const int* __restrict__ start, const int* __restrict__ heads, const unsigned* __restrict__ keys,
    const float* __restrict__ needs, const float* __restrict__ scales,
    const int* __restrict__ roles, const float* __restrict__ states,
    const float* __restrict__ hazards, const short* __restrict__ field,
    const key_t64* __restrict__ masks, const key_t64* __restrict__ reached,
    const byte_t* __restrict__ depths, int* lists, byte_t* notes, key_t64* sums, int nodes,
    int points, int words, int directions, int weakest, int max_hops, float own_scale,
    float softness) {
    const offset_t sheet = thread_number() / LANES, size = (offset_t)nodes * LANES;
    if (sheet >= (offset_t)points * words * directions) return;
    const int lane = threadIdx.x % LANES, backwards = directions - 1 - (int)(sheet % directions);
    const int step = max_hops && max_hops <= DEEPEST, limit = step ? max_hops : 1;
    const float* powers = states + sheet / directions / words * 4 * nodes;
    const float* prices = powers + 2 * nodes;
    int *marks = lists + 3 * sheet * size + lane, *members = marks + size, *queue = members + size;
    byte_t *grouped = notes + 2 * sheet * size + lane, *distances = grouped + size;
    masks += (sheet - sheet % directions + backwards) * start[nodes];
    field += sheet / directions % words * size + lane;
    reached += sheet * nodes, depths += sheet * size + lane;
    sums += softness ? sheet / directions / words * nodes : 0;
    for (offset_t node = 0; node < nodes; ++node) {
        marks[node * LANES] = 0, grouped[node * LANES] = reached[node] >> lane & 1;
    }

    auto credit = [&](offset_t node, offset_t head, int arc, float weight) {
        const Margins margins = margins_of(powers, needs, scales, (int)node, (int)head, arc);
        int margin = margin_in(margins, backwards, directions, weakest);
        if (margin == -(int)MOST_MARGIN) return;
        if (!softness) return add_credit(sums + arc, weight);
        const float width = keys[arc] & 1 ? UNIT : own_scale, middle = 8 * HAZARD_STEPS;
        if (!(keys[arc] & 1)) margin += field[node * LANES] + field[head * LANES];
        const float place = margin * (HAZARD_STEPS / width) + middle + 0.5f;
        weight *= hazards[(int)fminf(fmaxf(place, 0.0f), 2 * middle)] / width;
        const float surplus = fminf((margins.out - margins.back) / (softness * UNIT), 50.0f);
        const float share = 1.0f / (1.0f + expf(surplus));
        add_credit(sums + node, weight * share * scales[2 * (offset_t)arc]);
        add_credit(sums + head, weight * (1.0f - share) * scales[2 * (offset_t)arc + 1]);
    };

    int searches_done = 0;
    auto search_from = [&](offset_t first, float weight) {
        int shortest = 2 * UNREACHED;
        queue[0] = (int)first, distances[0] = 0, marks[first * LANES] = ++searches_done;
        for (offset_t done = 0, count = 1; done < count; ++done) {
            const int node = queue[done * LANES], distance = distances[done * LANES];
            for (int arc = start[node]; arc < start[node + 1]; ++arc) {
                const offset_t head = heads[arc];
                const int depth = depths[head * LANES];
                if (!(masks[arc] >> lane & 1)) {
                    if (depth + distance < limit) credit(node, head, arc, weight);
                } else if (marks[head * LANES] != searches_done && roles[head] != LEAF &&
                           distance + step < limit) {
                    if (depth != UNREACHED && depth + distance < shortest) {
                        shortest = depth + distance;
                    }
                    if (depth != UNREACHED && depth + distance != shortest) continue;
                    queue[count * LANES] = (int)head, distances[count * LANES] = distance + step;
                    marks[head * LANES] = searches_done, ++count;
                }
            }
        }
    };

    for (offset_t first = 0; first < nodes; ++first) {
        if (grouped[first * LANES]) continue;
        offset_t count = 1;
        double weight = 0.0;
        members[0] = (int)first, grouped[first * LANES] = 1;
        for (offset_t done = 0; done < count; ++done) {
            const int node = members[done * LANES];
            weight += prices[node];
            for (int arc = start[node]; roles[node] != LEAF && arc < start[node + 1]; ++arc) {
                const offset_t head = heads[arc];
                if (masks[arc] >> lane & 1 && !grouped[head * LANES]) {
                    members[count++ * LANES] = (int)head, grouped[head * LANES] = 1;
                }
            }
        }
        weight /= step ? fmin(1.0 + count / MEMBERS_PER_SEARCH, (double)MOST_SEARCHES) : 1.0;
        double to_next = weight * ((first * 37 + lane * 11) % 64 + 0.5) / 64;
        for (offset_t member = 0; member < count; ++member) {
            for (to_next -= prices[members[member * LANES]]; to_next < 0; to_next += weight) {
                search_from(members[member * LANES], (float)weight);
            }
        }
    }
}

struct Cost {
    double now, next_db;
};

// `box` is (4, nodes): the lowest and highest powers, the weights, and the losses that are allowed.
// `curve` is (2, levels): their dB and their costs.
__device__ inline Cost cost_at(const float* box, const float* curve, int nodes, int levels,
                               int node, double power, double tilt) {
    const double weight = box[2 * nodes + node];
    if (levels < 2) return {weight * exp(PER_DB * power), PER_DB * weight * exp(PER_DB * power)};
    int level = 0;
    while (level < levels - 2 && power >= curve[level + 1]) ++level;
    const double width = curve[level + 1] - curve[level], low = curve[levels + level];
    const double rise = curve[levels + level + 1] - low;
    const double share = fmin(fmax((power - curve[level]) / width, 0.0), 1.0);
    return {weight * (low + share * rise), weight * rise / width * exp(tilt * (1 - 2 * share))};
}

// A block moves one point, and clears its credit. `totals` is (points, 2): its cost and its losses.
extern "C" __global__ void descend(const float* __restrict__ box, const float* __restrict__ curve,
                                   const double* __restrict__ multipliers,
                                   const int* __restrict__ by_node, key_t64* __restrict__ sums,
                                   float* __restrict__ states, double* __restrict__ totals,
                                   int nodes, int levels, int words, float length, float tilt,
                                   float averaging, float pricing) {
    __shared__ double parts[2][WARPS];
    const offset_t first = (offset_t)blockIdx.x * nodes;
    const double scenarios = (double)words * LANES;
    float* state = states + 4 * first;
    double paid = 0.0, lost = 0.0;
    for (int node = threadIdx.x; node < nodes; node += THREADS) {
        const float loss = (float)(by_node[first + node] / scenarios);
        const Cost cost = cost_at(box, curve, nodes, levels, node, state[node], tilt);
        const double credit = sums[first + node] / scenarios / (1 << CREDIT_BITS);
        const double step = length * (multipliers[blockIdx.x] * credit / cost.next_db - 1);
        const float moved = state[node] + (float)fmin(step, (double)MOST_RISE);
        const float dearer = 1 + pricing * fminf(loss / box[3 * nodes + node] - 1, 4.0f);
        state[node] = fminf(fmaxf(moved, box[node]), box[nodes + node]);
        state[nodes + node] += averaging * (state[node] - state[nodes + node]);
        state[2 * nodes + node] = fminf(fmaxf(state[2 * nodes + node] * dearer, 1.0f), MOST_PRICE);
        state[3 * nodes + node] += averaging * (loss - state[3 * nodes + node]);
        paid += cost.now, lost += by_node[first + node], sums[first + node] = 0;
    }
    paid = warp_sum(paid), lost = warp_sum(lost);
    if (threadIdx.x % WARP == 0) {
        parts[0][threadIdx.x / WARP] = paid, parts[1][threadIdx.x / WARP] = lost;
    }
    __syncthreads();
    if (threadIdx.x < 2) {
        double total = 0.0;
        for (int warp = 0; warp < WARPS; ++warp) total += parts[threadIdx.x][warp];
        totals[2 * blockIdx.x + threadIdx.x] = threadIdx.x ? total / scenarios : total;
    }
}

// Eqs. 9 to 11. A block takes one patch of one restart of `together` points. `room` is (blocks,
// together, together + 2): squared distances, then the objective and the stride. `pulls` is
// (points, nodes).
extern "C" __global__ void push_patches(const float* __restrict__ box,
                                        const float* __restrict__ curve,
                                        const int* __restrict__ edges,
                                        const double* __restrict__ multipliers,
                                        const double* __restrict__ chances, float* states,
                                        double* room, double* pulls, int nodes, int levels,
                                        int together, int patches) {
    const offset_t restart = blockIdx.x / patches, row = together + 2, stride = 4 * (offset_t)nodes;
    const int first = edges[blockIdx.x % patches], size = edges[blockIdx.x % patches + 1] - first;
    states += restart * together * stride + first, pulls += restart * together * nodes + first;
    room += (offset_t)blockIdx.x * together * row;
    const float* means = states + nodes;
    for (offset_t cell = threadIdx.x; cell < together * (row - 1); cell += THREADS) {
        const offset_t point = cell / (row - 1), other = cell % (row - 1);
        double sum = 0.0;
        for (int node = 0; node < size; ++node) {
            const double here = means[point * stride + node];
            const double apart = other < together ? means[other * stride + node] - here : 0.0;
            sum += other < together
                       ? apart * apart
                       : cost_at(box, curve, nodes, levels, first + node, here, 0.0).now +
                             multipliers[restart] * means[point * stride + 2 * nodes + node];
        }
        room[point * row + other] = sum;
    }
    __syncthreads();
    const double* objectives = room + together;
    offset_t best = 0;
    double excess = 0.0;
    for (offset_t point = 0; point < together; ++point) {
        if (objectives[point * row] < objectives[best * row]) best = point;
    }
    for (offset_t point = 0; point < together; ++point) {
        excess += objectives[point * row] - objectives[best * row];
    }
    for (offset_t cell = threadIdx.x; cell < (offset_t)together * size; cell += THREADS) {
        const offset_t point = cell / size, node = cell % size;
        double force = 0.0;
        for (offset_t other = 0; other < together && point != best && excess > 0; ++other) {
            if (room[point * row + other] <= 1e-6 * size) continue;
            const double charge =
                exp(-size * (objectives[other * row] - objectives[best * row]) / excess);
            const double pull =
                objectives[other * row] < objectives[point * row] ? charge : -charge;
            force += pull / room[point * row + other] *
                     (means[other * stride + node] - means[point * stride + node]);
        }
        pulls[point * nodes + node] = force;
    }
    __syncthreads();
    for (offset_t point = threadIdx.x; point < together; point += THREADS) {
        double length = 0.0;
        for (int node = 0; node < size; ++node) {
            length += pulls[point * nodes + node] * pulls[point * nodes + node];
        }
        const double chance = chances[(offset_t)blockIdx.x * together + point];
        room[point * row + row - 1] =
            length > 1e-200 ? chance * sqrt(room[point * row + best] / length) : 0.0;
    }
    __syncthreads();
    for (offset_t cell = threadIdx.x; cell < 2 * (offset_t)together * size; cell += THREADS) {
        const offset_t point = cell / size / 2, node = cell % size;
        float& power = states[point * stride + cell / size % 2 * nodes + node];
        const double step = room[point * row + row - 1] * pulls[point * nodes + node];
        const float moved = (float)(power + fmax(step, -(double)MOST_FALL));
        power = fminf(fmaxf(moved, box[first + node]), box[nodes + first + node]);
    }
}
