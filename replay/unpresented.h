/* Screenshots of a program that never presents. The replayer has `unpresented` only while it takes such. */
#pragma once

#include "replay/replayer.h"

/* Before a source is run. */
bool tt_start_unpresented(tt_replayer *replayer, const tt_source *source);

/* After each record has been run. */
bool tt_follow_unpresented(tt_replayer *replayer, const tt_record *record);

/* For a reference picture that names no swapchain. It belongs to the next submission. */
bool tt_keep_unpresented_reference(tt_replayer *replayer, const tt_ttReferencePicture *call);

/* Adds the usage that reading a picture back takes, to an image that may need it. */
void tt_make_readable(const tt_replayer *replayer, VkImageCreateInfo *info);

tt_handler tt_on_create_view;

void tt_free_unpresented(tt_replayer *replayer);
