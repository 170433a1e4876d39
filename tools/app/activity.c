/* The NativeActivity: all of the app that needs Android. It holds the asked orientation, keeps the screen on, and lends
 * its window to runner.h. */
#include <android/log.h>
#include <android/native_activity.h>
#include <android/window.h>
#include <pthread.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "tools/app/protocol.h"
#include "tools/app/runner.h"

#include <vulkan/vulkan_android.h>

#define STACK_SIZE (8u << 20) /* as a program's main thread has */
#define POLL_NS 20000000u
#define STEADY_MS 500 /* the screen turns with an animation, and the window's size may change in steps */
#define PATIENCE_MS 10000

/* View.SYSTEM_UI_FLAG_: HIDE_NAVIGATION, FULLSCREEN, LAYOUT_STABLE, LAYOUT_HIDE_NAVIGATION, LAYOUT_FULLSCREEN and
 * IMMERSIVE_STICKY. A bar over the window would be one more layer to compose. */
#define WITHOUT_SYSTEM_BARS (0x2 | 0x4 | 0x100 | 0x200 | 0x400 | 0x1000)

/* ActivityInfo.SCREEN_ORIENTATION_ */
static const jint screen_orientations[] = {
    [TT_LANDSCAPE] = 0, [TT_PORTRAIT] = 1, [TT_REVERSE_LANDSCAPE] = 8, [TT_REVERSE_PORTRAIT] = 9};

static struct {
    ANativeActivity *activity;
    tt_orientation orientation;
    pthread_mutex_t lock; /* over the rest */
    ANativeWindow *window;
    bool is_window_in_use;
} app = {.lock = PTHREAD_MUTEX_INITIALIZER};

static TT_PRINTF(1) void say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    __android_log_vprint(ANDROID_LOG_INFO, "turntable", format, arguments);
    va_end(arguments);
}

/* Zeros while there is no window. */
static VkExtent2D window_size(void)
{
    int32_t width = app.window ? ANativeWindow_getWidth(app.window) : 0;
    int32_t height = app.window ? ANativeWindow_getHeight(app.window) : 0;
    return width > 0 && height > 0 ? (VkExtent2D){(uint32_t)width, (uint32_t)height} : (VkExtent2D){0};
}

/* The window may first come in the orientation that the screen had. A large screen may never turn. */
static bool take_window(VkExtent2D *size, tt_error *error)
{
    bool wants_wide = app.orientation == TT_LANDSCAPE || app.orientation == TT_REVERSE_LANDSCAPE, fits = false;
    uint64_t start = tt_now_ns(), changed = start;
    for (bool is_over = false; !is_over; tt_sleep_ns(POLL_NS)) {
        pthread_mutex_lock(&app.lock);
        uint64_t now = tt_now_ns();
        changed = tt_same_extent(*size, window_size()) ? changed : now;
        *size = window_size();
        fits = size->width && (wants_wide ? size->width >= size->height : size->width <= size->height);
        is_over = (fits && tt_ms(now - changed) >= STEADY_MS) || tt_ms(now - start) >= PATIENCE_MS;
        app.is_window_in_use = is_over && fits;
        pthread_mutex_unlock(&app.lock);
    }
    if (!size->width)
        return tt_fail(error, TT_NOT_ENOUGH_DATA, "the app got no window; see that the phone is on and unlocked");
    return fits || tt_fail(error, TT_UNSUPPORTED, "the screen does not turn to %s; give --orientation the one it has",
                           tt_orientation_names[app.orientation]);
}

static bool open_window(tt_display *display, VkInstance instance, TT_UNUSED const char *title, tt_error *error)
{
    if (!take_window(&display->surface.size, error))
        return false;
    PFN_vkCreateAndroidSurfaceKHR create =
        (PFN_vkCreateAndroidSurfaceKHR)vkGetInstanceProcAddr(instance, "vkCreateAndroidSurfaceKHR");
    VkAndroidSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_ANDROID_SURFACE_CREATE_INFO_KHR, NULL, 0, app.window};
    return create && create(instance, &info, NULL, &display->surface.handle) == VK_SUCCESS;
}

static void *run(TT_UNUSED void *context)
{
    static const tt_window_system android = {.name = "android",
                                             .extension = VK_KHR_ANDROID_SURFACE_EXTENSION_NAME,
                                             .size = sizeof(tt_display),
                                             .open = open_window};
    if (tt_connect_to_launcher())
        tt_run_for_launcher(&android, app.activity->internalDataPath);
    else
        say("cannot connect to turntable in the shell");
    ANativeActivity_finish(app.activity);
    return NULL;
}

static void on_window_created(TT_UNUSED ANativeActivity *activity, ANativeWindow *window)
{
    pthread_mutex_lock(&app.lock);
    app.window = window;
    pthread_mutex_unlock(&app.lock);
}

/* The window may not be used once this has returned. */
static void on_window_destroyed(TT_UNUSED ANativeActivity *activity, TT_UNUSED ANativeWindow *window)
{
    pthread_mutex_lock(&app.lock);
    if (app.is_window_in_use)
        tt_abandon_job("the app left the screen in mid-run");
    app.window = NULL;
    pthread_mutex_unlock(&app.lock);
}

static void on_destroy(TT_UNUSED ANativeActivity *activity)
{
    tt_abandon_job("the app was closed in mid-run");
}

/* Android ends an app that leaves a touch or a key unanswered. */
static int drop_input(TT_UNUSED int descriptor, TT_UNUSED int events, void *queue)
{
    for (AInputEvent *event; AInputQueue_getEvent(queue, &event) >= 0;)
        if (!AInputQueue_preDispatchEvent(queue, event))
            AInputQueue_finishEvent(queue, event, 0);
    return 1;
}

static void on_input_queue_created(TT_UNUSED ANativeActivity *activity, AInputQueue *queue)
{
    AInputQueue_attachLooper(queue, ALooper_forThread(), 0, drop_input, queue);
}

static void on_input_queue_destroyed(TT_UNUSED ANativeActivity *activity, AInputQueue *queue)
{
    AInputQueue_detachLooper(queue);
}

/* Calls a method of the object, which may be NULL after a failure. Returns NULL if the method returns no object. */
static jobject call(JNIEnv *java, jobject object, const char *name, const char *signature, ...)
{
    jmethodID method =
        object ? (*java)->GetMethodID(java, (*java)->GetObjectClass(java, object), name, signature) : NULL;
    jobject result = NULL;
    va_list arguments;
    va_start(arguments, signature);
    if (method && strstr(signature, ")V"))
        (*java)->CallVoidMethodV(java, object, method, arguments);
    else if (method)
        result = (*java)->CallObjectMethodV(java, object, method, arguments);
    va_end(arguments);
    if (!(*java)->ExceptionCheck(java))
        return result;
    (*java)->ExceptionClear(java);
    say("%s failed", name);
    return NULL;
}

static bool read_intent(JNIEnv *java, jobject activity)
{
    jobject intent = call(java, activity, "getIntent", "()Landroid/content/Intent;");
    jstring extra = call(java, intent, "getStringExtra", "(Ljava/lang/String;)Ljava/lang/String;",
                         (*java)->NewStringUTF(java, TT_APP_EXTRA));
    const char *text = extra ? (*java)->GetStringUTFChars(java, extra, NULL) : NULL;
    bool is_sound = text && tt_read_app_extra(text, &app.orientation);
    if (text)
        (*java)->ReleaseStringUTFChars(java, extra, text);
    return is_sound;
}

static void take_screen(JNIEnv *java, ANativeActivity *activity)
{
    ANativeActivity_setWindowFlags(activity, AWINDOW_FLAG_KEEP_SCREEN_ON | AWINDOW_FLAG_FULLSCREEN, 0);
    call(java, activity->clazz, "setRequestedOrientation", "(I)V", screen_orientations[app.orientation]);
    jobject window = call(java, activity->clazz, "getWindow", "()Landroid/view/Window;");
    call(java, call(java, window, "getDecorView", "()Landroid/view/View;"), "setSystemUiVisibility", "(I)V",
         WITHOUT_SYSTEM_BARS);
}

__attribute__((visibility("default"))) void
ANativeActivity_onCreate(ANativeActivity *activity, TT_UNUSED void *savedState, TT_UNUSED size_t savedStateSize)
{
    activity->callbacks->onDestroy = on_destroy;
    activity->callbacks->onNativeWindowCreated = on_window_created;
    activity->callbacks->onNativeWindowDestroyed = on_window_destroyed;
    activity->callbacks->onInputQueueCreated = on_input_queue_created;
    activity->callbacks->onInputQueueDestroyed = on_input_queue_destroyed;
    bool has_job = !app.activity && read_intent(activity->env, activity->clazz);
    pthread_attr_t attributes;
    pthread_t thread;
    if (has_job) {
        app.activity = activity;
        take_screen(activity->env, activity);
    }
    if (!has_job || pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, STACK_SIZE) ||
        pthread_create(&thread, &attributes, run, NULL)) {
        say("this app runs only for `turntable replay --present` and `turntable bench --present` in the shell");
        ANativeActivity_finish(activity);
    }
}
