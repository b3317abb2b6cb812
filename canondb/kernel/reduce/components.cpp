#include "reduce/components.hpp"

namespace canondb {

bool ComponentSplitting::apply(Stage& stage) {
    const int count = find_components(*stage.graph);
    if (count == 1) return false;
    components_.solve(stage, component_of_, count);
    stage.begin_order();
    for (int first = 0, end = 0; first < count; first = end) {
        do {
            for (int v : components_.vertices(end)) stage.place(v);
        } while (++end < count && components_.alike(first, end));
        stage.add_symmetric_group(end - first, [&](int from, int to, Moves& out) {
            components_.map(first + from, first + to, out);
        });
    }
    return true;
}

int ComponentSplitting::find_components(const Adjacency& graph) {
    const int n = graph.size();
    component_of_.assign(n, -1);
    queue_.resize(n);
    int count = 0;
    for (int root = 0, reached = 0; root < n; ++root) {
        if (component_of_[root] >= 0) continue;
        component_of_[queue_[reached++] = root] = count;
        for (int i = reached - 1; i < reached && reached < n; ++i) {
            for (int u : graph.neighbours(queue_[i])) {
                if (component_of_[u] < 0) component_of_[queue_[reached++] = u] = count;
            }
        }
        ++count;
    }
    return count;
}

}  // namespace canondb
