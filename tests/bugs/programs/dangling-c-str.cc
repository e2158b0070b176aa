// A pointer into a temporary string is kept.
#include <cstdio>
#include <string>

static std::string settings_path(const char *user)
{
    return std::string("/home/") + user + "/.config/editor/settings.json";
}

int main(int argc, char **argv)
{
    const char *path = settings_path(argc > 1 ? argv[1] : "ada").c_str();
    std::printf("loading %s as user %d\n", path, argc); // BUG
}
