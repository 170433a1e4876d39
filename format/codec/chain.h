/* pNext chains. */
#pragma once

#include "format/codec/schema.h"

/* The first struct of that type in `parent`'s chain, or NULL. */
static inline void *tt_chain_find(const void *parent, VkStructureType stype)
{
    VkBaseOutStructure *node = ((const VkBaseOutStructure *)parent)->pNext;
    while (node && node->sType != stype)
        node = node->pNext;
    return node;
}

/* Declares `name` as that struct. Its sType follows from its type, so the two cannot disagree. */
#define TT_CHAINED(type, name, parent) type *name = tt_chain_find(parent, tt_structs[TT_##type].stype)

/* Unlinks every struct of that type and returns the last. Only for chains that the caller owns. */
static inline void *tt_chain_remove(void *parent, VkStructureType stype)
{
    VkBaseOutStructure *removed = NULL;
    for (VkBaseOutStructure *before = parent; before->pNext;) {
        if (before->pNext->sType == stype) {
            removed = before->pNext;
            before->pNext = removed->pNext;
        } else {
            before = before->pNext;
        }
    }
    return removed;
}

/* Inserts `node` at the start of the chain. */
static inline void tt_chain_add(void *parent, void *node)
{
    ((VkBaseOutStructure *)node)->pNext = ((VkBaseOutStructure *)parent)->pNext;
    ((VkBaseOutStructure *)parent)->pNext = node;
}
