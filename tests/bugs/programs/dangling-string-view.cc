// An index of views outlives the line that they point into.
#include <cstdio>
#include <set>
#include <sstream>
#include <string>
#include <string_view>

int main()
{
    std::istringstream input("content-type: text/html; charset=utf-8\n"
                             "cache-control: max-age=3600, must-revalidate\n");
    std::set<std::string_view> names;
    while (input.peek() != EOF) {
        std::string line;
        std::getline(input, line);
        names.insert(std::string_view(line).substr(0, line.find(':'))); // BUG
    }
    std::printf("%zu\n", names.size());
}
