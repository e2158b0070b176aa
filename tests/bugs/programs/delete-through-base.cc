// The base class has no virtual destructor.
#include <cstdio>
#include <memory>
#include <vector>

struct node {
    int line = 0;
};

struct call : node {
    double arguments[6] = {};
};

int main(int argc, char **)
{
    std::vector<std::unique_ptr<node>> tree;
    for (int i = 0; i < argc + 2; i++)
        tree.push_back(std::make_unique<call>());
    std::printf("%zu\n", tree.size());
    tree.clear(); // BUG
}
