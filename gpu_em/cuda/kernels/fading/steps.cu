// The two moves of a point. `states` is (points, STATE_ROWS, nodes).
//
// `box` is (4, nodes): the lowest and highest powers, the weights, and the losses that are allowed.
// `curve` is (2, levels): their dB and their costs.

constexpr int LOW = 0, HIGH = 1, WEIGHT = 2, ALLOWED = 3;
constexpr double MOST_FALL = 2.0, MOST_RISE = 3.0, MOST_PRICE = 1000.0, MOST_EXCESS = 4.0;
constexpr double COINCIDENT_DB = 1e-6;
constexpr double PER_DB = 0.23025850929940458;

struct Cost {
    double now, next_db;
};

__device__ inline Cost cost_at(const float* box, const float* curve, offset_t nodes, int levels,
                               offset_t node, double power, double tilt) {
    const double weight = box[WEIGHT * nodes + node];
    if (levels < 2) {
        const double cost = weight * exp(PER_DB * power);
        return {cost, PER_DB * cost};
    }
    int level = 0;
    while (level < levels - 2 && power >= curve[level + 1]) ++level;
    const double width = curve[level + 1] - curve[level];
    const double low = curve[levels + level];
    const double rise = curve[levels + level + 1] - low;
    const double share = fmin(fmax((power - curve[level]) / width, 0.0), 1.0);
    return {weight * (low + share * rise), weight * rise / width * exp(tilt * (1 - 2 * share))};
}

__device__ inline float within_box(const float* box, offset_t nodes, offset_t node, double power) {
    return (float)fmin(fmax(power, (double)box[LOW * nodes + node]),
                       (double)box[HIGH * nodes + node]);
}

// A thread moves one node of one point. `totals` is (blocks, 2): their costs and their losses.
extern "C" __global__ void descend(const float* __restrict__ box, const float* __restrict__ curve,
                                   const double* __restrict__ multipliers,
                                   const int* __restrict__ by_node,
                                   const key_t64* __restrict__ sums, float* __restrict__ states,
                                   double* __restrict__ totals, int nodes, int levels, int words,
                                   double length, double tilt, double averaging, double pricing) {
    __shared__ double parts[2][WARPS];
    const offset_t tiles = ceiling(nodes, THREADS);
    const offset_t point = blockIdx.x / tiles;
    const offset_t node = blockIdx.x % tiles * THREADS + threadIdx.x;
    const double scenarios = (double)words * LANES;
    double paid = 0.0;
    double loss = 0.0;
    if (node < nodes) {
        auto state = [&](int row) -> float& {
            return states[(point * STATE_ROWS + row) * nodes + node];
        };
        const Cost cost = cost_at(box, curve, nodes, levels, node, state(POWER), tilt);
        const double worth = multipliers[point] / scenarios / CREDIT_UNIT;
        const double step = length * (worth * sums[point * nodes + node] / cost.next_db - 1);
        paid = cost.now;
        loss = by_node[point * nodes + node] / scenarios;
        const double excess = fmin(loss / box[ALLOWED * (offset_t)nodes + node] - 1, MOST_EXCESS);
        state(POWER) = within_box(box, nodes, node, state(POWER) + fmin(step, MOST_RISE));
        state(MEAN) += averaging * (state(POWER) - state(MEAN));
        state(PRICE) = (float)fmin(fmax(state(PRICE) * (1 + pricing * excess), 1.0), MOST_PRICE);
        state(LOSS) += averaging * (loss - state(LOSS));
    }
    paid = warp_sum(paid);
    loss = warp_sum(loss);
    if (threadIdx.x % WARP == 0) {
        parts[0][threadIdx.x / WARP] = paid;
        parts[1][threadIdx.x / WARP] = loss;
    }
    __syncthreads();
    if (threadIdx.x < 2) {
        double total = 0.0;
        for (int warp = 0; warp < WARPS; ++warp) total += parts[threadIdx.x][warp];
        totals[2 * (offset_t)blockIdx.x + threadIdx.x] = total;
    }
}

// Eqs. 9 to 11. A block takes one patch of one restart of `together` points. Each block has
// together * (together + 2) numbers of `room`, and `pulls` is (points, nodes).
extern "C" __global__ void push_patches(
    const float* __restrict__ box, const float* __restrict__ curve, const int* __restrict__ edges,
    const double* __restrict__ multipliers, const double* __restrict__ patch_chances, float* states,
    double* room, double* pulls, int nodes, int levels, int together, int patches) {
    const offset_t restart = blockIdx.x / patches;
    const int first = edges[blockIdx.x % patches];
    const int size = edges[blockIdx.x % patches + 1] - first;
    double* objectives = room + (offset_t)blockIdx.x * together * (together + 2);
    double* strides = objectives + together;
    double* distances = strides + together;  // squared, (together, together)
    auto state = [&](offset_t point, int row, offset_t node) -> float& {
        return states[((restart * together + point) * STATE_ROWS + row) * nodes + first + node];
    };
    auto pull = [&](offset_t point, offset_t node) -> double& {
        return pulls[(restart * together + point) * nodes + first + node];
    };
    for (int point = threadIdx.x; point < together; point += THREADS) {
        double sum = 0.0;
        for (int node = 0; node < size; ++node) {
            sum +=
                cost_at(box, curve, nodes, levels, first + node, state(point, MEAN, node), 0.0).now;
            sum += multipliers[restart] * state(point, LOSS, node);
        }
        objectives[point] = sum;
    }
    for (int pair = threadIdx.x; pair < together * together; pair += THREADS) {
        double sum = 0.0;
        for (int node = 0; node < size; ++node) {
            const double apart =
                state(pair / together, MEAN, node) - state(pair % together, MEAN, node);
            sum += apart * apart;
        }
        distances[pair] = sum;
    }
    __syncthreads();
    int best = 0;
    double excess = 0.0;
    for (int point = 0; point < together; ++point) {
        if (objectives[point] < objectives[best]) best = point;
    }
    for (int point = 0; point < together; ++point) excess += objectives[point] - objectives[best];
    for (offset_t cell = threadIdx.x; cell < (offset_t)together * size; cell += THREADS) {
        const offset_t point = cell / size;
        const offset_t node = cell % size;
        double force = 0.0;
        for (int other = 0; other < together && point != best && excess > 0; ++other) {
            const double squared = distances[point * together + other];
            if (squared <= COINCIDENT_DB * size) continue;
            const double charge = exp(-size * (objectives[other] - objectives[best]) / excess);
            const double apart = state(other, MEAN, node) - state(point, MEAN, node);
            force += (objectives[other] < objectives[point] ? charge : -charge) / squared * apart;
        }
        pull(point, node) = force;
    }
    __syncthreads();
    for (int point = threadIdx.x; point < together; point += THREADS) {
        double squared = 0.0;
        for (int node = 0; node < size; ++node) squared += pull(point, node) * pull(point, node);
        const double chance = patch_chances[(offset_t)blockIdx.x * together + point];
        const double to_best = distances[point * together + best];
        strides[point] = squared < 1e-200 ? 0.0 : chance * sqrt(to_best / squared);
    }
    __syncthreads();
    for (offset_t cell = threadIdx.x; cell < (offset_t)together * size; cell += THREADS) {
        const offset_t point = cell / size;
        const offset_t node = cell % size;
        const double step = fmax(strides[point] * pull(point, node), -MOST_FALL);
        for (int row = POWER; row <= MEAN; ++row) {
            state(point, row, node) =
                within_box(box, nodes, first + node, state(point, row, node) + step);
        }
    }
}
