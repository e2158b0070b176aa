/* A blur reads the row below, also for the last row. */
#include <stdio.h>
#include <stdlib.h>

size_t width = 50, height = 30;

int main(void)
{
    unsigned char *pixels = calloc(width, height);
    for (size_t i = 0; i < width * height; i++)
        pixels[i] = (unsigned char)i;
    unsigned long sum = 0;
    for (size_t y = 0; y < height; y++) {
        for (size_t x = 0; x < width; x++)
            sum += (pixels[y * width + x] + pixels[(y + 1) * width + x]) / 2; /* BUG */
    }
    printf("%lu\n", sum);
    free(pixels);
    return 0;
}
