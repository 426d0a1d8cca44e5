// The field that nearby links share. `field` is (words, nodes, LANES).

constexpr int PHASE_BITS = 24;

__device__ inline float cosine_of_turns(float turns) {
    const float part = turns - rintf(turns);
    const float square = times(part, part);
    const float inner = plus(61.5972f, times(square, -61.0894f));
    return plus(0.99899f, times(square, plus(-19.5911f, times(square, inner))));
}

// A thread takes one node of one word, whose 64 sums stay in its registers.
extern "C" __global__ void fill_field(const float* __restrict__ places,
                                      const float* __restrict__ waves, gain_t* __restrict__ field,
                                      int nodes, key_t64 seed, key_t64 first_word,
                                      float field_scale) {
    __shared__ float phases[LANES];
    const offset_t tiles = ceiling(nodes, THREADS);
    const offset_t word = blockIdx.x / tiles;
    const offset_t node = blockIdx.x % tiles * THREADS + threadIdx.x;
    const key_t64 key = key_of_word(seed, first_word + word);
    if (threadIdx.x < LANES) {
        phases[threadIdx.x] =
            (float)(draw(key, threadIdx.x) >> (64 - PHASE_BITS)) / (1 << PHASE_BITS);
    }
    __syncthreads();
    if (node >= nodes) return;
    waves += draw(key, LANES) % WAVE_SETS * 3 * LANES;
    const float east = places[3 * node], north = places[3 * node + 1], up = places[3 * node + 2];
    float sums[LANES];
#pragma unroll
    for (int wave = 0; wave < LANES; ++wave) {
        const float level = plus(times(east, waves[wave]), times(north, waves[LANES + wave]));
        const float turns = plus(level, times(up, waves[2 * LANES + wave]));
        sums[wave] = cosine_of_turns(turns - rintf(turns) + phases[wave]);
    }
#pragma unroll
    for (int apart = 1; apart < LANES; apart *= 2) {
#pragma unroll
        for (int lane = 0; lane < LANES; ++lane) {
            if (lane & apart) continue;
            const float partner = sums[lane | apart];
            sums[lane | apart] = sums[lane] - partner;
            sums[lane] += partner;
        }
    }
    store_gains(sums, field_scale, field + (word * nodes + node) * LANES);
}
