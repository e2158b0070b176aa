// A listener is destroyed without being unsubscribed.
#include <cstdio>
#include <memory>
#include <vector>

struct listener {
    virtual ~listener() = default;
    virtual void notify(int event) = 0;
};

struct counter : listener {
    int events = 0;
    void notify(int event) override
    {
        events += event;
    }
};

struct logger : listener {
    void notify(int event) override
    {
        std::printf("event %d\n", event);
    }
};

std::vector<listener *> listeners;

int main(int argc, char **)
{
    auto total = std::make_unique<counter>();
    listeners.push_back(total.get());
    {
        auto log = std::make_unique<logger>();
        listeners.push_back(log.get());
    }
    for (listener *each : listeners)
        each->notify(argc); // BUG
}
