// A work list grows while it is being walked.
#include <cstdio>
#include <vector>

int main(int argc, char **)
{
    std::vector<int> pending = {27 + argc, 9, 4, 1};
    long total = 0;
    for (int job : pending) { // BUG
        total += job;
        if (job > 20)
            pending.push_back(job / 2);
    }
    std::printf("%ld\n", total);
}
