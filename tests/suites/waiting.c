/* What the replayer waits for, and what it must not wait for. */
#include "tests/suites/crafted.h"

/* By recording the replayer itself. */
static const char *calls_to_the_driver(void)
{
    save_crafted();
    MUST_RUN("%s turntable capture -o driver.ttr -- turntable replay trace.ttr", null_driver(""));
    return MUST_RUN("turntable dump driver.ttr").out;
}

static void assert_in_order(const char *calls, const char *first, const char *second)
{
    ASSERT_HAS(calls, first);
    ASSERT_HAS(calls, second);
    ck_assert_msg(strstr(calls, first) < strstr(calls, second), "%s comes after %s", first, second);
}

static void acquire_with_fence(void)
{
    craft_swapchain();
    CALL(vkAcquireNextImageKHR, DEVICE, ID(VkSwapchainKHR, 1), .fence = ID(VkFence, 1), .pImageIndex = &(uint32_t){0});
}

static void import_into_fence(void)
{
    CALL(vkImportFenceFdKHR, DEVICE, .pImportFenceFdInfo = &(VkImportFenceFdInfoKHR){.fence = ID(VkFence, 1)});
}

static const struct {
    const char *name;
    void (*signal)(void);
} outside_signals[] = {{"acquired", acquire_with_fence}, {"imported", import_into_fence}};

TEST_EACH(a_fence_from_outside_leaves_held_work_waiting, outside_signals)
{
    craft_start(true);
    VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                          .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    CALL(vkCreateSemaphore, DEVICE, &(VkSemaphoreCreateInfo){.pNext = &timeline}, .pSemaphore = MADE(VkSemaphore, 1));
    CALL(vkCreateFence, DEVICE, &(VkFenceCreateInfo){0}, .pFence = MADE(VkFence, 1));
    outside_signals[_i].signal();
    VkSemaphoreSubmitInfo wait = {.semaphore = ID(VkSemaphore, 1), .value = 1};
    CALL(vkQueueSubmit2, QUEUE, 1,
         .pSubmits = &(VkSubmitInfo2){.waitSemaphoreInfoCount = 1, .pWaitSemaphoreInfos = &wait});
    CALL(vkWaitForFences, DEVICE, 1, MADE(VkFence, 1), .waitAll = VK_TRUE);
    CALL(vkSignalSemaphore, DEVICE, .pSignalInfo = &(VkSemaphoreSignalInfo){.semaphore = wait.semaphore, .value = 1});
    assert_in_order(calls_to_the_driver(), "vkSignalSemaphore", "vkQueueSubmit2");
}

/* The work stands still until an event is set, and that comes after the wait. */
static void craft_wait_for_present(uint64_t waited_id)
{
    craft_start(false);
    craft_swapchain();
    CALL(vkCreateEvent, DEVICE, &(VkEventCreateInfo){0}, .pEvent = MADE(VkEvent, 1));
    BODY_CALL(vkBeginCommandBuffer, .pBeginInfo = &(VkCommandBufferBeginInfo){0});
    BODY_CALL(vkCmdWaitEvents, .eventCount = 1, .pEvents = MADE(VkEvent, 1), .srcStageMask = VK_PIPELINE_STAGE_HOST_BIT,
              .dstStageMask = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    BODY_CALL(vkEndCommandBuffer, .result = VK_SUCCESS);
    craft_recording(1);
    craft_submit();
    VkPresentIdKHR id = {VK_STRUCTURE_TYPE_PRESENT_ID_KHR, NULL, 1, &(uint64_t){5}};
    VkPresentInfoKHR present = {
        .pNext = &id, .swapchainCount = 1, .pSwapchains = MADE(VkSwapchainKHR, 1), .pImageIndices = &(uint32_t){0}};
    CALL(vkQueuePresentKHR, QUEUE, .pPresentInfo = &present);
    CALL(vkWaitForPresentKHR, DEVICE, ID(VkSwapchainKHR, 1), .presentId = waited_id);
    CALL(vkSetEvent, DEVICE, .event = ID(VkEvent, 1));
    save_crafted();
}

TEST(a_wait_for_a_present_waits_for_its_work_alone)
{
    craft_wait_for_present(4);
    MUST_RUN("%s turntable replay trace.ttr", lavapipe());
    craft_wait_for_present(5);
    ASSERT_HAS(EXPECT(5, "%s turntable replay trace.ttr --timeout 2", lavapipe()).err, "vkWaitForPresentKHR");
}
