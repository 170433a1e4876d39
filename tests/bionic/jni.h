/* Stands in for Android's header, with the functions that the app uses. app_process.c has them. */
#pragma once

#include <stdarg.h>
#include <stdint.h>

typedef int32_t jint;
typedef uint8_t jboolean;
typedef void *jobject;
typedef jobject jclass;
typedef jobject jstring;
typedef const struct java_method *jmethodID;
typedef const struct JNINativeInterface *JNIEnv;

struct JNINativeInterface {
    jclass (*GetObjectClass)(JNIEnv *, jobject);
    jmethodID (*GetMethodID)(JNIEnv *, jclass, const char *, const char *);
    jobject (*CallObjectMethodV)(JNIEnv *, jobject, jmethodID, va_list);
    void (*CallVoidMethodV)(JNIEnv *, jobject, jmethodID, va_list);
    jstring (*NewStringUTF)(JNIEnv *, const char *);
    const char *(*GetStringUTFChars)(JNIEnv *, jstring, jboolean *);
    void (*ReleaseStringUTFChars)(JNIEnv *, jstring, const char *);
    jboolean (*ExceptionCheck)(JNIEnv *);
    void (*ExceptionClear)(JNIEnv *);
};
