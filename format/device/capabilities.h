/* What a GPU supports, as plain data: queried from a live one, or read from a ttDescribeTarget record. */
#pragma once

#include "format/device/dispatch.h"
#include "format/util/arena.h"

typedef tt_ttDescribeTarget tt_capabilities;

/* A device may be used only up to its instance's major and minor version. It keeps its own patch number. */
uint32_t tt_usable_version(uint32_t device_version, uint32_t instance_version);

/* Queries every feature, property, extension and format that these headers know. The result lives in `arena`, and its
 * apiVersion is the usable version, which may be below the driver's. False if memory ran out. */
bool tt_query_capabilities(const tt_functions *instance, VkPhysicalDevice gpu, uint32_t instance_version,
                           tt_arena *arena, tt_capabilities *capabilities);

bool tt_has_extension(const tt_capabilities *capabilities, const char *name);

/* Whether the GPU has the core version or one of the extensions of `origin`. Instance extensions count as present. */
bool tt_has_origin(const tt_capabilities *capabilities, const tt_origin *origin);

/* The features or properties struct of that type within `capabilities`, or NULL. */
const void *tt_find_capabilities(const tt_capabilities *capabilities, const tt_struct *layout);

/* Whether a feature of that name is supported, in any of the features structs. */
bool tt_has_feature(const tt_capabilities *capabilities, const char *name);

VkFormatProperties tt_format_support(const tt_capabilities *capabilities, VkFormat format);

/* The format features that an image of that usage needs. */
VkFormatFeatureFlags tt_features_for_usage(VkImageUsageFlags usage);
