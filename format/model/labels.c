#include "format/model/labels.h"

#include <stdio.h>
#include <string.h>

#include "format/util/error.h"

void tt_follow_label(tt_labels *labels, tt_command_id command, const void *arguments)
{
    size_t length = strlen(labels->text);
    if (command == TT_vkCmdEndDebugUtilsLabelEXT) {
        if (labels->depth && --labels->depth < TT_DEEPEST_LABEL)
            labels->text[labels->ends[labels->depth]] = '\0';
    } else if (labels->depth++ < TT_DEEPEST_LABEL) {
        labels->ends[labels->depth - 1] = length;
        snprintf(labels->text + length, sizeof labels->text - length, "%s%s", length ? " / " : "",
                 ((const tt_vkCmdBeginDebugUtilsLabelEXT *)arguments)->pLabelInfo->pLabelName);
    }
}

static tt_pass_name labelled(const tt_labels *labels, const char *what)
{
    tt_pass_name name;
    snprintf(name.text, sizeof name.text, "%s%s%s", labels->text, labels->text[0] ? ": " : "", what);
    return name;
}

tt_pass_name tt_name_pass(const tt_labels *labels, tt_command_id command, const void *arguments)
{
    VkExtent2D area = command == TT_vkCmdBeginRendering
                          ? ((const tt_vkCmdBeginRendering *)arguments)->pRenderingInfo->renderArea.extent
                          : ((const tt_vkCmdBeginRenderPass *)arguments)->pRenderPassBegin->renderArea.extent;
    /* The longer side first, so that a pass has the same name at every transform. */
    char size[32];
    snprintf(size, sizeof size, "pass %ux%u", TT_MAX(area.width, area.height), TT_MIN(area.width, area.height));
    return labelled(labels, size);
}

tt_pass_name tt_name_other_work(const tt_labels *labels)
{
    return labelled(labels, "outside passes");
}
