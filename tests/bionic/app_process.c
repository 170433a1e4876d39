/* app_process LIBRARY FOLDER [EXTRA VALUE]: runs a NativeActivity as Android does, and aborts on what Android punishes.
 * The window comes in the panel's own orientation, and turns a little later. With PHONE_NEVER_TURNS it stays. */
#include <android/native_activity.h>
#include <android/window.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "phone.h"

#define UNUSED __attribute__((unused))
#define TICK_US 10000
#define TICKS_BEFORE_TURNING 10

struct AInputQueue {
    ALooper_callbackFunc callback;
    void *data;
    bool has_event, is_unanswered;
};

/* An object is the name of its class, and a string is its text. */
static char activity_class[] = "android.app.NativeActivity", intent_class[] = "android.content.Intent",
            window_class[] = "android.view.Window", view_class[] = "android.view.View";

static const struct java_method {
    const char *owner, *name, *signature;
    char *returns;
} methods[] = {
    {activity_class, "getIntent", "()Landroid/content/Intent;", intent_class},
    {activity_class, "getWindow", "()Landroid/view/Window;", window_class},
    {activity_class, "setRequestedOrientation", "(I)V", NULL},
    {intent_class, "getStringExtra", "(Ljava/lang/String;)Ljava/lang/String;", NULL},
    {window_class, "getDecorView", "()Landroid/view/View;", view_class},
    {view_class, "setSystemUiVisibility", "(I)V", NULL},
};

static ANativeWindow the_window;
static pthread_t main_thread;
static char **extra;
static unsigned asked_quarter_turns;
static _Atomic bool is_finishing;

static void require_main_thread(void)
{
    android_requires(pthread_equal(pthread_self(), main_thread), "a JNIEnv, a view and a looper have one thread");
}

static jclass class_of(UNUSED JNIEnv *java, jobject object)
{
    require_main_thread();
    android_requires(object != NULL, "GetObjectClass takes an object");
    return object;
}

static jmethodID find_method(UNUSED JNIEnv *java, jclass owner, const char *name, const char *signature)
{
    for (size_t i = 0; i < sizeof methods / sizeof *methods; i++)
        if (methods[i].owner == owner && !strcmp(methods[i].name, name) && !strcmp(methods[i].signature, signature))
            return &methods[i];
    android_requires(false, "the method exists");
    return NULL;
}

static jobject call_for_object(UNUSED JNIEnv *java, jobject object, jmethodID method, va_list arguments)
{
    android_requires(object == method->owner && !strstr(method->signature, ")V"), "the call fits the method");
    if (method->returns)
        return method->returns;
    return extra[0] && !strcmp(va_arg(arguments, const char *), extra[0]) ? extra[1] : NULL;
}

static void call_for_nothing(UNUSED JNIEnv *java, jobject object, jmethodID method, va_list arguments)
{
    enum { HIDE_NAVIGATION = 2, FULLSCREEN = 4, IMMERSIVE_STICKY = 0x1000 };
    enum { LANDSCAPE = 0, PORTRAIT = 1, REVERSE_LANDSCAPE = 8, REVERSE_PORTRAIT = 9 };
    android_requires(object == method->owner && strstr(method->signature, ")V"), "the call fits the method");
    int value = va_arg(arguments, int), hiding = HIDE_NAVIGATION | FULLSCREEN | IMMERSIVE_STICKY;
    if (object == view_class) {
        the_window.hides_system_bars = (value & hiding) == hiding;
        return;
    }
    const int by_quarter_turns[] = {PORTRAIT, LANDSCAPE, REVERSE_PORTRAIT, REVERSE_LANDSCAPE};
    for (asked_quarter_turns = 0; by_quarter_turns[asked_quarter_turns] != value; asked_quarter_turns++)
        android_requires(asked_quarter_turns < 3, "the orientation is a fixed one");
}

static jstring new_string(UNUSED JNIEnv *java, const char *text)
{
    return (jstring)text;
}

static const char *text_of(UNUSED JNIEnv *java, jstring string, UNUSED jboolean *is_copy)
{
    android_requires(string != NULL, "GetStringUTFChars takes a string");
    return string;
}

static void release_text(UNUSED JNIEnv *java, UNUSED jstring string, UNUSED const char *text)
{
}

static jboolean has_exception(UNUSED JNIEnv *java)
{
    return 0;
}

void ANativeActivity_finish(UNUSED ANativeActivity *activity)
{
    is_finishing = true;
}

void ANativeActivity_setWindowFlags(UNUSED ANativeActivity *activity, uint32_t added, uint32_t removed)
{
    the_window.keeps_screen_on = added & ~removed & AWINDOW_FLAG_KEEP_SCREEN_ON;
}

int32_t ANativeWindow_getWidth(ANativeWindow *window)
{
    android_requires(!window->is_destroyed, "a window is not used after onNativeWindowDestroyed");
    return window->quarter_turns % 2 ? PANEL_HEIGHT : PANEL_WIDTH;
}

int32_t ANativeWindow_getHeight(ANativeWindow *window)
{
    return PANEL_WIDTH + PANEL_HEIGHT - ANativeWindow_getWidth(window);
}

ALooper *ALooper_forThread(void)
{
    require_main_thread();
    return (ALooper *)&main_thread;
}

void AInputQueue_attachLooper(AInputQueue *queue, UNUSED ALooper *looper, UNUSED int ident,
                              ALooper_callbackFunc callback, void *data)
{
    queue->callback = callback;
    queue->data = data;
}

void AInputQueue_detachLooper(AInputQueue *queue)
{
    queue->callback = NULL;
}

int32_t AInputQueue_getEvent(AInputQueue *queue, AInputEvent **event)
{
    bool had_event = queue->has_event;
    *event = (AInputEvent *)queue;
    queue->has_event = false;
    return had_event ? 0 : -1;
}

int32_t AInputQueue_preDispatchEvent(UNUSED AInputQueue *queue, UNUSED AInputEvent *event)
{
    return 0;
}

void AInputQueue_finishEvent(AInputQueue *queue, UNUSED AInputEvent *event, UNUSED int handled)
{
    queue->is_unanswered = false;
}

static void touch_screen(AInputQueue *queue)
{
    queue->has_event = queue->is_unanswered = true;
    android_requires(queue->callback && queue->callback(0, 1, queue->data) && !queue->is_unanswered,
                     "each input event is finished");
}

int main(int count, char **arguments)
{
    static const struct JNINativeInterface functions = {class_of,         find_method,   call_for_object,
                                                        call_for_nothing, new_string,    text_of,
                                                        release_text,     has_exception, NULL};
    static struct ANativeActivityCallbacks callbacks;
    static JNIEnv java = &functions;
    android_requires(count == 3 || count == 5, "app_process LIBRARY FOLDER [EXTRA VALUE]");
    ANativeActivity activity = {&callbacks, &java, activity_class, arguments[2]};
    AInputQueue queue = {0};
    main_thread = pthread_self();
    the_window.process = getpid();
    extra = arguments + 3;
    void *library = dlopen(arguments[1], RTLD_NOW);
    ANativeActivity_createFunc *create =
        library ? (ANativeActivity_createFunc *)dlsym(library, "ANativeActivity_onCreate") : NULL;
    android_requires(create != NULL, dlerror());
    create(&activity, NULL, 0);
    callbacks.onInputQueueCreated(&activity, &queue);
    callbacks.onNativeWindowCreated(&activity, &the_window);
    for (unsigned tick = 0; !is_finishing && !the_window.is_in_background; tick++, usleep(TICK_US)) {
        if (tick == TICKS_BEFORE_TURNING && !getenv("PHONE_NEVER_TURNS"))
            the_window.quarter_turns = asked_quarter_turns;
        touch_screen(&queue);
    }
    callbacks.onNativeWindowDestroyed(&activity, &the_window);
    the_window.is_destroyed = true;
    callbacks.onInputQueueDestroyed(&activity, &queue);
    if (is_finishing)
        callbacks.onDestroy(&activity);
    /* Android keeps a process for later. */
    for (;;)
        pause();
}
