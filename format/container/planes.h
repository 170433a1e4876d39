/* Byte planes: the first byte of each group of four, then the second of each, and so on. Texels and floats have a plane
 * that hardly changes, and even the fastest compression finds that. The bytes after the last whole 64 stay in place. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void tt_split_planes(const uint8_t *bytes, size_t size, uint8_t *planes);
void tt_join_planes(const uint8_t *planes, size_t size, uint8_t *bytes);
