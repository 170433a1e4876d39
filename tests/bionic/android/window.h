/* Stands in for Android's header. */
#pragma once

enum { AWINDOW_FLAG_KEEP_SCREEN_ON = 0x80, AWINDOW_FLAG_FULLSCREEN = 0x400 };
