// Times one canonical labelling by Traces, sparse nauty or bliss, with their library defaults.
// Usage: peers Traces|nauty|bliss SECONDS < graph. The graph is int32s: n, m, whether it is
// directed, the edges and the vertices' colours.
// It prints the CPU seconds of the call alone, or is ended by SIGPROF.
#include <sys/time.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <numeric>
#include <string>
#include <vector>

#include <bliss/graph.hh>

#define _Thread_local thread_local
extern "C" {
#include <nauty/traces.h>
}

namespace {

struct Input {
    int n;
    bool directed;
    std::vector<int> ends, colours;
};

template <class Call>
double time_call(double limit, Call call) {
    double best = limit, total = 0;
    // A quick call is repeated, as canondb's is, so that neither side is timed with cold caches.
    for (int round = 0; round < 3 && total < 0.1; ++round) {
        itimerval alarm{};
        alarm.it_value.tv_sec = static_cast<time_t>(limit);
        alarm.it_value.tv_usec = static_cast<suseconds_t>((limit - alarm.it_value.tv_sec) * 1e6);
        setitimer(ITIMER_PROF, &alarm, nullptr);
        const auto now = [] {
            timespec time;
            clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
            return time.tv_sec + time.tv_nsec * 1e-9;
        };
        const double start = now();
        call();
        const double seconds = now() - start;
        total += seconds;
        best = std::min(best, seconds);
    }
    return best;
}

template <class Graph>
double time_bliss(const Input& in, double limit) {
    Graph graph(in.n);
    for (size_t i = 0; i < in.ends.size(); i += 2) graph.add_edge(in.ends[i], in.ends[i + 1]);
    for (int v = 0; v < in.n; ++v) graph.change_color(v, in.colours[v]);
    graph.set_splitting_heuristic(Graph::shs_fsm);
    return time_call(limit, [&] {
        bliss::Stats stats;
        graph.canonical_form(stats, nullptr, nullptr);
    });
}

double time_nauty(bool traces, const Input& in, double limit) {
    const int n = in.n, step = 1 + in.directed;
    const std::vector<int>& ends = in.ends;
    std::vector<int> degree(n), heads(ends.size() / step), orbits(n);
    std::vector<size_t> start(n + 1);
    for (size_t i = 0; i < ends.size(); i += step) ++start[ends[i] + 1];
    for (int v = 0; v < n; ++v) start[v + 1] += start[v];
    for (size_t i = 0; i < ends.size(); i += step)
        heads[start[ends[i]] + degree[ends[i]]++] = ends[i ^ 1];
    std::vector<int> sorted(n), continues(n);
    std::iota(sorted.begin(), sorted.end(), 0);
    std::stable_sort(sorted.begin(), sorted.end(),
                     [&](int a, int b) { return in.colours[a] < in.colours[b]; });
    for (int i = 1; i < n; ++i)
        continues[i - 1] = in.colours[sorted[i - 1]] == in.colours[sorted[i]];
    const bool plain = in.colours[sorted.front()] == in.colours[sorted.back()];
    SG_DECL(input);
    SG_DECL(canonical);
    input.nv = n;
    input.nde = input.elen = heads.size();
    input.vlen = input.dlen = n;
    input.v = start.data();
    input.d = degree.data();
    input.e = heads.data();
    return time_call(limit, [&] {
        std::vector<int> lab = sorted, ptn = continues;
        if (traces) {
            DEFAULTOPTIONS_TRACES(options);
            options.getcanon = TRUE;
            options.defaultptn = plain;
            TracesStats stats;
            Traces(&input, lab.data(), ptn.data(), orbits.data(), &options, &stats, &canonical);
        } else {
            DEFAULTOPTIONS_SPARSEGRAPH(options);
            options.getcanon = TRUE;
            options.defaultptn = plain;
            options.digraph = in.directed;
            statsblk stats;
            sparsenauty(&input, lab.data(), ptn.data(), orbits.data(), &options, &stats,
                        &canonical);
        }
    });
}

bool read(std::vector<int>& values, size_t count) {
    values.resize(count);
    return std::fread(values.data(), sizeof(int), count, stdin) == count;
}

}  // namespace

int main(int argc, char** argv) {
    std::vector<int> header;
    if (argc != 3 || !read(header, 3)) return 2;
    Input in{header[0], header[2] != 0, {}, {}};
    if (!read(in.ends, 2 * static_cast<size_t>(header[1])) || !read(in.colours, in.n)) return 2;
    const std::string peer = argv[1];
    const double limit = std::atof(argv[2]);
    std::printf("%.9f\n", peer != "bliss" ? time_nauty(peer == "Traces", in, limit)
                          : in.directed   ? time_bliss<bliss::Digraph>(in, limit)
                                          : time_bliss<bliss::Graph>(in, limit));
}
