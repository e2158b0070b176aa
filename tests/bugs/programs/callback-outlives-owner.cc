// A worker thread runs a callback whose object has been deleted.
#include <cstdio>
#include <functional>
#include <thread>
#include <vector>

std::vector<std::function<void()>> timers;

struct connection {
    long retries = 0;
    long timeout = 30;

    void retry_later()
    {
        timers.emplace_back([this] { std::printf("retry in %ld\n", timeout); }); // BUG
    }
};

int main()
{
    auto *link = new connection;
    link->retry_later();
    delete link;
    std::thread([] {
        for (auto &timer : timers)
            timer();
    }).join();
}
