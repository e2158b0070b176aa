#include "cli/common/quote.h"

#include "text/text.h"

typedef struct stream_text {
    cm_text text;
    FILE *stream;
} stream_text;

char *make_printable(char *text)
{
    for (unsigned char *at = (unsigned char *)text; *at != '\0';) {
        size_t length = cm_utf8_length((char *)at);
        if (length == 0 || *at < ' ' || *at == 0x7F || (*at == 0xC2 && at[1] < 0xA0))
            *at++ = '?';
        else
            at += length;
    }
    return text;
}

/* Only a '<' can end a script element, or open a comment in it. */
static void drain(cm_text *text)
{
    for (size_t i = 0; i < text->length; i++)
        fprintf(((stream_text *)text)->stream, text->bytes[i] == '<' ? "\\u%04x" : "%c",
                text->bytes[i]);
    text->length = 0;
}

void put_json_string(FILE *stream, const char *text)
{
    char bytes[256];
    stream_text out = {{bytes, sizeof bytes, 0, drain}, stream};
    cm_text_json(&out.text, text);
    drain(&out.text);
}
