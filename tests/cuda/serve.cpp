// Launches kernels on request, so that the sanitizers get a process of their own. A request is a
// line "name blocks threads arguments", then for each a line "is_array bytes" and the bytes. The
// reply is the arguments' bytes. Each array gets an allocation of exactly its size.
#include <cstdio>

int main() {
    char name[64];
    unsigned blocks, threads, count;
    while (std::scanf("%63s %u %u %u", name, &blocks, &threads, &count) == 4) {
        std::vector<std::vector<char>> contents(count);
        std::vector<void*> pointers(count), arguments(count);
        for (unsigned at = 0; at < count; ++at) {
            unsigned is_array, bytes;
            if (std::scanf("%u %u", &is_array, &bytes) != 2 || std::getchar() != '\n') return 1;
            contents[at].resize(bytes);
            if (std::fread(contents[at].data(), 1, bytes, stdin) != bytes) return 1;
            pointers[at] = contents[at].data();
            arguments[at] = is_array ? &pointers[at] : pointers[at];
        }
        if (!launch(name, blocks, threads, arguments.data())) return 1;
        for (const auto& content : contents) std::fwrite(content.data(), 1, content.size(), stdout);
        std::fflush(stdout);
    }
}
