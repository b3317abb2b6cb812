// Times one canonical labelling by Traces, sparse nauty or bliss, with their library defaults.
// Usage: peers traces|nauty|bliss SECONDS < graph, where the graph is n, m and the edges as int32.
// It prints the CPU seconds of the call alone, or is ended by SIGALRM.
#include <sys/time.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string>
#include <vector>

#include <bliss/graph.hh>

#define _Thread_local thread_local
extern "C" {
#include <nauty/traces.h>
}

namespace {

template <class Call>
double time_call(double limit, Call call) {
    itimerval alarm{};
    alarm.it_value.tv_sec = static_cast<time_t>(limit);
    alarm.it_value.tv_usec = static_cast<suseconds_t>((limit - alarm.it_value.tv_sec) * 1e6);
    setitimer(ITIMER_REAL, &alarm, nullptr);
    double best = limit, total = 0;
    // A quick call is repeated, as canondb's is, so that neither side is timed with cold caches.
    for (int round = 0; round < 3 && total < 0.1; ++round) {
        timespec start, end;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
        call();
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
        const double seconds = (end.tv_sec - start.tv_sec) + (end.tv_nsec - start.tv_nsec) * 1e-9;
        total += seconds;
        if (seconds < best) best = seconds;
    }
    return best;
}

double time_bliss(int n, const std::vector<int>& ends, double limit) {
    bliss::Graph input(n);
    for (size_t i = 0; i < ends.size(); i += 2) input.add_edge(ends[i], ends[i + 1]);
    input.set_splitting_heuristic(bliss::Graph::shs_fsm);
    return time_call(limit, [&] {
        bliss::Stats stats;
        input.canonical_form(stats, nullptr, nullptr);
    });
}

double time_nauty(bool traces, int n, const std::vector<int>& ends, double limit) {
    std::vector<int> degree(n), heads(ends.size()), lab(n), ptn(n), orbits(n);
    std::vector<size_t> start(n + 1);
    for (int v : ends) ++start[v + 1];
    for (int v = 0; v < n; ++v) start[v + 1] += start[v];
    for (size_t i = 0; i < ends.size(); ++i)
        heads[start[ends[i]] + degree[ends[i]]++] = ends[i ^ 1];
    SG_DECL(input);
    SG_DECL(canonical);
    input.nv = n;
    input.nde = input.elen = ends.size();
    input.vlen = input.dlen = n;
    input.v = start.data();
    input.d = degree.data();
    input.e = heads.data();
    return time_call(limit, [&] {
        if (traces) {
            DEFAULTOPTIONS_TRACES(options);
            options.getcanon = TRUE;
            TracesStats stats;
            Traces(&input, lab.data(), ptn.data(), orbits.data(), &options, &stats, &canonical);
        } else {
            DEFAULTOPTIONS_SPARSEGRAPH(options);
            options.getcanon = TRUE;
            statsblk stats;
            sparsenauty(&input, lab.data(), ptn.data(), orbits.data(), &options, &stats,
                        &canonical);
        }
    });
}

}  // namespace

int main(int argc, char** argv) {
    int size[2];
    if (argc != 3 || std::fread(size, sizeof(int), 2, stdin) != 2) return 2;
    std::vector<int> ends(2 * static_cast<size_t>(size[1]));
    if (std::fread(ends.data(), sizeof(int), ends.size(), stdin) != ends.size()) return 2;
    const std::string peer = argv[1];
    const double limit = std::atof(argv[2]);
    std::printf("%.9f\n", peer == "bliss" ? time_bliss(size[0], ends, limit)
                                          : time_nauty(peer == "traces", size[0], ends, limit));
}
