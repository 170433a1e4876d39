/* Stands in for Android's header and those that it includes, with what the app uses. app_process.c has the functions.
 */
#pragma once

#include <jni.h>
#include <stddef.h>

typedef struct ANativeWindow ANativeWindow;
typedef struct AInputQueue AInputQueue;
typedef struct AInputEvent AInputEvent;
typedef struct ALooper ALooper;
typedef int (*ALooper_callbackFunc)(int descriptor, int events, void *data);

typedef struct ANativeActivity {
    struct ANativeActivityCallbacks *callbacks;
    JNIEnv *env;
    jobject clazz;
    const char *internalDataPath;
} ANativeActivity;

struct ANativeActivityCallbacks {
    void (*onDestroy)(ANativeActivity *activity);
    void (*onNativeWindowCreated)(ANativeActivity *activity, ANativeWindow *window);
    void (*onNativeWindowDestroyed)(ANativeActivity *activity, ANativeWindow *window);
    void (*onInputQueueCreated)(ANativeActivity *activity, AInputQueue *queue);
    void (*onInputQueueDestroyed)(ANativeActivity *activity, AInputQueue *queue);
};

typedef void ANativeActivity_createFunc(ANativeActivity *activity, void *savedState, size_t savedStateSize);

#pragma GCC visibility push(default)
void ANativeActivity_finish(ANativeActivity *activity);
void ANativeActivity_setWindowFlags(ANativeActivity *activity, uint32_t added, uint32_t removed);
int32_t ANativeWindow_getWidth(ANativeWindow *window);
int32_t ANativeWindow_getHeight(ANativeWindow *window);
ALooper *ALooper_forThread(void);
void AInputQueue_attachLooper(AInputQueue *queue, ALooper *looper, int ident, ALooper_callbackFunc callback,
                              void *data);
void AInputQueue_detachLooper(AInputQueue *queue);
int32_t AInputQueue_getEvent(AInputQueue *queue, AInputEvent **event);
int32_t AInputQueue_preDispatchEvent(AInputQueue *queue, AInputEvent *event);
void AInputQueue_finishEvent(AInputQueue *queue, AInputEvent *event, int handled);
#pragma GCC visibility pop
