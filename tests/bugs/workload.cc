// A correct program on which the tools' costs are compared: it makes documents, indexes their
// words, and ranks them for queries.
#include <algorithm>
#include <cstdio>
#include <map>
#include <random>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

static std::string next_word(std::minstd_rand &random)
{
    auto common = random() % 100000;
    return "a-word-numbered-" + std::to_string(random() % (1 + common));
}

int main()
{
    std::minstd_rand random; // NOLINT(cert-msc32-c,cert-msc51-cpp): every run does the same.
    std::vector<std::string> documents(10000);
    for (std::string &document : documents) {
        for (int i = 0; i < 100; i++)
            document += next_word(random) + ' ';
    }
    std::unordered_map<std::string, std::map<size_t, int>> index;
    for (size_t number = 0; number < documents.size(); number++) {
        std::istringstream words(documents[number]);
        for (std::string word; words >> word;)
            index[word][number]++;
    }
    size_t sum = 0;
    for (int query = 0; query < 20000; query++) {
        std::vector<std::pair<int, size_t>> hits;
        for (int i = 0; i < 3; i++) {
            for (const auto &posting : index[next_word(random)])
                hits.emplace_back(posting.second, posting.first);
        }
        std::sort(hits.begin(), hits.end());
        sum += hits.empty() ? 0 : hits.back().second;
    }
    std::printf("%zu\n", sum);
}
