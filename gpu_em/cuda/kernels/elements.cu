// The element-wise kernels: one thread for each coordinate.

// Uniformly random points, and their choices.
extern "C" __global__ void initialise(float* __restrict__ points, const int* __restrict__ slots,
                                      const key_t64* __restrict__ keys,
                                      unsigned* __restrict__ choices, int rows, int count,
                                      int nodes, int width) {
    const offset_t coordinates = (offset_t)nodes * width;
    const Element own = element(count, coordinates);
    if (own.row >= rows) return;  // whole warps leave together
    float value = 0.0f;
    if (own.coordinate < coordinates) {
        const offset_t within = own.point * coordinates + own.coordinate;
        value = uniform(keys[own.row], within);
        points[slots[own.row] * coordinates * count + within] = value;
    }
    threshold(choices, own.word, value);
}

// Section 3.3: halve the way to the chosen bound. The lower one is as in the NumPy backend.
extern "C" __global__ void scale(float* __restrict__ points, const int* __restrict__ slots,
                                 const unsigned* __restrict__ choices, int rows, int count,
                                 int nodes, int width) {
    const offset_t coordinates = (offset_t)nodes * width;
    const Element own = element(count, coordinates);
    if (own.row >= rows || own.coordinate >= coordinates) return;
    const unsigned chosen = choices[own.word] >> (threadIdx.x % WARP) & 1u;
    float& value =
        points[((offset_t)slots[own.row] * count + own.point) * coordinates + own.coordinate];
    value = (value + (chosen ? 1.0f : 0x1p-26f)) * 0.5f;
}

// Section 3.4: go a share of the way to the bound that the force points at, then threshold.
extern "C" __global__ void move(float* __restrict__ points, const int* __restrict__ slots,
                                const float* __restrict__ force, const float* __restrict__ strides,
                                const int* __restrict__ patch_of, unsigned* __restrict__ choices,
                                int rows, int count, int nodes, int width, int patches) {
    const offset_t coordinates = (offset_t)nodes * width;
    const Element own = element(count, coordinates);
    if (own.row >= rows) return;
    float value = 0.0f;
    if (own.coordinate < coordinates) {
        const int patch = patches == 1 ? 0 : patch_of[own.row * nodes + own.coordinate / width];
        const float push = force[(own.row * count + own.point) * coordinates + own.coordinate];
        const float stride = strides[(own.row * patches + patch) * count + own.point];
        const offset_t place =
            ((offset_t)slots[own.row] * count + own.point) * coordinates + own.coordinate;
        value = points[place];
        value += fminf(fabsf(push) * stride, 1.0f) * ((push > 0.0f ? 1.0f : 0.0f) - value);
        points[place] = value;
    }
    threshold(choices, own.word, value);
}
