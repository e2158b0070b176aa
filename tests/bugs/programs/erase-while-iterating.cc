// The iterator is advanced after its node has been erased.
#include <cstdio>
#include <list>

struct session {
    int id;
    int idle_seconds;
};

int main(int argc, char **)
{
    std::list<session> sessions;
    for (int id = 0; id < 8; id++)
        sessions.push_back({id, id == 2 + argc ? 900 : 5});
    for (auto at = sessions.begin(); at != sessions.end(); ++at) { // BUG
        if (at->idle_seconds > 600)
            sessions.erase(at);
    }
    std::printf("%zu\n", sessions.size());
}
