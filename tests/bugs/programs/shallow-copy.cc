// A class that owns a buffer has the default copy constructor.
#include <cstdio>
#include <vector>

struct image {
    unsigned char *pixels;
    explicit image(int side) : pixels(new unsigned char[side * side]())
    {
    }
    ~image()
    {
        delete[] pixels; // BUG
    }
};

std::vector<image> layers;

int main(int argc, char **)
{
    image background(63 + argc);
    layers.push_back(background);
    std::printf("%d\n", layers[0].pixels[0]);
}
