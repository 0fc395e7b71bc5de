// Nanoseconds for each step of work on a map, a list and strings.
#include "timing.h"

#include <list>
#include <map>
#include <string>

int main() {
    print_best(
        [](long steps) {
            std::map<unsigned, std::string> map;
            std::list<std::string> recent(64);
            unsigned random = 1;
            while (steps--) {
                recent.emplace_back(20 + (next_random(&random) >> 26), 'x');
                map.erase((random >> 8) % 64);
                map.emplace((random >> 16) % 64, recent.front());
                recent.pop_front();
            }
        },
        500000);
}
