#include "tools/lab/http.h"

#ifdef TT_HAS_CURL

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <dlfcn.h>

#include "tools/os/process.h"

#define LONGEST_REPLY ((size_t)512 << 20)
#define CURL_FUNCTIONS(X) \
    X(easy_init) \
    X(easy_setopt) X(easy_perform) X(easy_getinfo) X(easy_strerror) X(easy_cleanup) X(slist_append) X(slist_free_all)

typedef struct {
#define X(name) __typeof__(curl_##name) *name;
    CURL_FUNCTIONS(X)
#undef X
} curl_functions;

static bool load(curl_functions *curl, tt_error *error)
{
    void *library = dlopen("libcurl.so.4", RTLD_NOW);
    bool found = library;
#define X(name) found = found && (*(void **)&curl->name = dlsym(library, "curl_" #name));
    CURL_FUNCTIONS(X)
#undef X
    return found || tt_fail(error, TT_UNSUPPORTED, "LAVA needs libcurl.so.4, which cannot be loaded");
}

static size_t on_data(char *data, size_t size, size_t count, void *context)
{
    tt_buffer *reply = context;
    if (reply->size > LONGEST_REPLY || !tt_buffer_append(reply, data, size * count) || !tt_buffer_append(reply, "", 1))
        return 0;
    reply->size--;
    return size * count;
}

long tt_http_request(const tt_http *http, const char *url, const char *body, tt_buffer *reply, tt_error *error)
{
    curl_functions curl;
    CURL *request = load(&curl, error) ? curl.easy_init() : NULL;
    if (!request)
        return tt_out_of_memory(error);
    tt_buffer header = {0};
    tt_append_text(&header, "Authorization: Token %s", http->token);
    struct curl_slist *headers =
        curl.slist_append(curl.slist_append(NULL, tt_text_of(&header)), "Content-Type: application/json");
    curl.easy_setopt(request, CURLOPT_URL, url);
    curl.easy_setopt(request, CURLOPT_HTTPHEADER, headers);
    curl.easy_setopt(request, CURLOPT_WRITEFUNCTION, on_data);
    curl.easy_setopt(request, CURLOPT_WRITEDATA, reply);
    curl.easy_setopt(request, CURLOPT_CONNECTTIMEOUT, 20L);
    curl.easy_setopt(request, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl.easy_setopt(request, CURLOPT_LOW_SPEED_TIME, 60L);
    if (http->authority)
        curl.easy_setopt(request, CURLOPT_CAINFO, http->authority);
    if (body)
        curl.easy_setopt(request, CURLOPT_POSTFIELDS, body);
    long status = 0;
    reply->size = 0;
    CURLcode problem = curl.easy_perform(request);
    if (problem)
        tt_fail(error, TT_DRIVER_FAULT, "cannot reach %.300s: %s%s", url, curl.easy_strerror(problem),
                problem == CURLE_PEER_FAILED_VERIFICATION ? "; --lava-ca names a private authority" : "");
    else
        curl.easy_getinfo(request, CURLINFO_RESPONSE_CODE, &status);
    curl.easy_cleanup(request);
    curl.slist_free_all(headers);
    tt_buffer_free(&header);
    return status;
}

#else

long tt_http_request(TT_UNUSED const tt_http *http, TT_UNUSED const char *url, TT_UNUSED const char *body,
                     TT_UNUSED tt_buffer *reply, tt_error *error)
{
    return tt_fail(error, TT_UNSUPPORTED, "this build has no LAVA: install libcurl4-openssl-dev, and build again");
}

#endif
