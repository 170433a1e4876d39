#include "tools/json/template.h"

#include "tools/cli/messages.h"

void tt_render(FILE *out, void (*put_text)(FILE *out, const char *text), const json_t *root, const char *format,
               va_list arguments)
{
    for (size_t length; *format; format += length) {
        char path[64], conversion[16] = "%";
        length = *format == '%'   ? strcspn(format + 1, "sfg%") + 2
                 : *format == '{' ? strcspn(format, "}") + 1
                                  : strcspn(format, "%{");
        int parts = sscanf(format, "{%63[^:}]:%14[^}]", path, conversion + 1);
        if (parts == 2)
            fprintf(out, conversion, tt_json_number_at(root, path));
        else if (parts == 1)
            put_text(out, tt_json_text_at(root, path));
        else if (*format != '%' || format[1] == '%')
            fwrite(format, 1, *format == '%' ? 1 : length, out);
        else if (format[1] == 's')
            put_text(out, va_arg(arguments, const char *));
        else
            fprintf(out, strncat(conversion, format + 1, length - 1), va_arg(arguments, double));
    }
}

static void put_printable(FILE *out, const char *text)
{
    fputs(tt_printable(text).text, out);
}

void tt_print_json(FILE *out, const json_t *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tt_render(out, put_printable, root, format, arguments);
    va_end(arguments);
}
