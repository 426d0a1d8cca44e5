// Runs CUDA kernels on the CPU, one block at a time.
//
// The threads of a block are fibers that run one after another until they wait, so a missing
// barrier gives wrong numbers. With REAL_THREADS they are threads, for the sanitizers to watch.
#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <atomic>
#include <barrier>
#include <cstring>
#include <functional>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __shared__ static

struct Index {
    unsigned x;
};
static Index gridDim;
#ifdef REAL_THREADS
static thread_local Index threadIdx, blockIdx;
#else
static Index threadIdx, blockIdx;
#endif

struct alignas(16) uint4 {
    unsigned x, y, z, w;
};

extern "C" {
long long most_trips;  // through loops, of any one thread in the last launch
}

namespace emulation {
constexpr unsigned LANES = 32, MOST = 1024;
static unsigned long long exchange[MOST];

#ifdef REAL_THREADS
static std::vector<std::unique_ptr<std::barrier<>>> barriers;  // the block's, then each warp's

inline void wait_at(unsigned barrier) { barriers[barrier]->arrive_and_wait(); }

inline bool run(unsigned blocks, unsigned threads, const std::function<void()>& kernel) {
    barriers.clear();
    for (unsigned each = 0; each <= threads / LANES; ++each) {
        barriers.push_back(std::make_unique<std::barrier<>>(each ? LANES : threads));
    }
    std::barrier<> end_of_block(threads);
    std::vector<std::jthread> team;
    for (unsigned thread = 0; thread < threads; ++thread) {
        team.emplace_back([&, thread] {
            for (unsigned block = 0; block < blocks; ++block) {
                threadIdx.x = thread, blockIdx.x = block;
                kernel();
                end_of_block.arrive_and_wait();
            }
        });
    }
    return true;
}
#else
constexpr int READY = -1, DONE = -2, STACK = 1 << 15;
// A fiber is begun with ucontext, and then switched by jumps, which need no system call.
static jmp_buf scheduler, fibers[MOST];
static unsigned begun;  // fibers that wait for their next block
static long long trips[MOST];
static char stacks[MOST][STACK];
static int state[MOST];  // or the barrier that the fiber waits at
static unsigned arrived[1 + MOST / LANES], team_size;
static const std::function<void()>* body;

[[gnu::noinline]] static void hand_over(jmp_buf from, jmp_buf to) {
    if (!_setjmp(from)) _longjmp(to, 1);
}

inline void wait_at(unsigned barrier) {
    const unsigned size = barrier ? LANES : team_size, first = barrier ? (barrier - 1) * LANES : 0;
    state[threadIdx.x] = barrier;
    if (++arrived[barrier] == size) {
        arrived[barrier] = 0;
        std::fill_n(state + first, size, READY);
    }
    hand_over(fibers[threadIdx.x], scheduler);
}

inline void fiber() {
    for (;;) {
        hand_over(fibers[threadIdx.x], scheduler);
        trips[threadIdx.x] = 0;
        (*body)();
        most_trips = std::max(most_trips, trips[threadIdx.x]);
        state[threadIdx.x] = DONE;
    }
}

[[gnu::noinline]] static void begin_fiber() {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {.ss_sp = stacks[threadIdx.x], .ss_flags = 0, .ss_size = STACK};
    makecontext(&context, fiber, 0);
    if (!_setjmp(scheduler)) setcontext(&context);
}

// False if some threads wait for others that have left.
inline bool run(unsigned blocks, unsigned threads, const std::function<void()>& kernel) {
    body = &kernel, team_size = threads;
    std::fill_n(arrived, 1 + MOST / LANES, 0);
    for (; begun < threads; ++begun) {
        threadIdx.x = begun;
        begin_fiber();
    }
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
        std::fill_n(state, threads, READY);
        while (std::count(state, state + threads, READY)) {
            for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) {
                if (state[threadIdx.x] == READY) hand_over(scheduler, fibers[threadIdx.x]);
            }
        }
        if (std::count(state, state + threads, DONE) != threads) {
            begun = 0;
            return false;
        }
    }
    return true;
}
#endif

// Every lane posts a value, and `read` sees those of the whole warp.
template <typename Value, typename Read>
auto across_warp(Value value, Read read) {
    std::memcpy(&exchange[threadIdx.x], &value, sizeof value);
    wait_at(1 + threadIdx.x / LANES);
    const auto result = read(exchange + threadIdx.x / LANES * LANES);
    wait_at(1 + threadIdx.x / LANES);
    return result;
}

template <typename... Parameters>
bool launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, void** arguments) {
    gridDim.x = blocks;
    most_trips = 0;
    return [&]<std::size_t... At>(std::index_sequence<At...>) {
        return run(blocks, threads, [&] { kernel(*static_cast<Parameters*>(arguments[At])...); });
    }(std::index_sequence_for<Parameters...>{});
}
}  // namespace emulation

inline void __syncthreads() { emulation::wait_at(0); }

template <typename Value>
Value __shfl_xor_sync(unsigned, Value value, int apart) {
    return emulation::across_warp(value, [&](const unsigned long long* posted) {
        Value other;
        std::memcpy(&other, &posted[threadIdx.x % emulation::LANES ^ apart], sizeof other);
        return other;
    });
}

inline unsigned __ballot_sync(unsigned, bool vote) {
    return emulation::across_warp((unsigned long long)vote, [](const unsigned long long* posted) {
        unsigned bits = 0;
        for (unsigned lane = 0; lane < emulation::LANES; ++lane) bits |= posted[lane] << lane;
        return bits;
    });
}

inline void __syncwarp() { emulation::wait_at(1 + threadIdx.x / emulation::LANES); }

template <typename Number>
using Same = std::type_identity_t<Number>;

template <typename Number>
Number atomicAdd(Number* place, Same<Number> value) {
    return std::atomic_ref(*place).fetch_add(value, std::memory_order_relaxed);
}

template <typename Number>
Number atomicOr(Number* place, Same<Number> value) {
    return std::atomic_ref(*place).fetch_or(value, std::memory_order_relaxed);
}

template <typename Number>
Number atomicAnd(Number* place, Same<Number> value) {
    return std::atomic_ref(*place).fetch_and(value, std::memory_order_relaxed);
}

inline int atomicCAS(int* place, int expected, int value) {
    std::atomic_ref(*place).compare_exchange_strong(expected, value, std::memory_order_relaxed);
    return expected;
}

// A load past the cache, of what other threads change atomically.
template <typename Number>
Number __ldcg(Number* place) {
    return std::atomic_ref(*place).load(std::memory_order_relaxed);
}

inline void atomicMin(int* place, int value) {
    for (int old = __ldcg(place); old > value;) old = atomicCAS(place, old, value);
}

inline void atomicMax(int* place, int value) {
    for (int old = __ldcg(place); old < value;) old = atomicCAS(place, old, value);
}

// The operations on four signed bytes at once.
template <typename Operation>
unsigned by_bytes(unsigned one, unsigned other, Operation operation) {
    unsigned result = 0;
    for (int shift = 0; shift < 32; shift += 8) {
        const int found = operation((signed char)(one >> shift), (signed char)(other >> shift));
        result |= (unsigned)(found & 0xff) << shift;
    }
    return result;
}

inline unsigned __vaddss4(unsigned one, unsigned other) {
    return by_bytes(one, other, [](int a, int b) { return std::clamp(a + b, -128, 127); });
}

inline unsigned __vcmpges4(unsigned one, unsigned other) {
    return by_bytes(one, other, [](int a, int b) { return -(a >= b); });
}

inline unsigned __vcmpgts4(unsigned one, unsigned other) {
    return by_bytes(one, other, [](int a, int b) { return -(a > b); });
}

inline float __fmul_rn(float one, float other) { return one * other; }
inline float __fadd_rn(float one, float other) { return one + other; }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline int __ffsll(unsigned long long bits) { return __builtin_ffsll(bits); }
inline double cospi(double x) { return cos(M_PI * x); }

// Every trip through a loop of a kernel is counted, those that NVRTC unrolls too.
#ifndef REAL_THREADS
#define for(...) for (__VA_ARGS__) if (++emulation::trips[threadIdx.x], false) {} else
#define while(...) while (__VA_ARGS__) if (++emulation::trips[threadIdx.x], false) {} else
#endif
