#include "capture/pools.h"

#include "capture/stream.h"

typedef struct {
    tt_facts facts;
    tt_handle_type child_type;
    tt_map children; /* a set of handles */
} pool_facts;

static pool_facts *facts_of(tt_scope *scope, tt_handle_type type, uint64_t pool)
{
    return tt_facts_by_id(scope, type, tt_id_of(scope, type, pool));
}

static void retire_children(tt_scope *scope, void *facts)
{
    pool_facts *pool = facts;
    TT_FOR_EACH_ENTRY (child, &pool->children)
        tt_retire_object(scope, pool->child_type, child->key);
    tt_map_free(&pool->children, NULL);
}

void tt_pool_add(tt_scope *scope, tt_handle_type type, uint64_t pool, uint64_t child)
{
    pool_facts *facts = facts_of(scope, type, pool);
    if (!facts && (facts = tt_add_facts(scope, type, tt_id_of(scope, type, pool), sizeof *facts))) {
        facts->facts.release = retire_children;
        facts->child_type = type == TT_VkCommandPool ? TT_VkCommandBuffer : TT_VkDescriptorSet;
    }
    if (facts)
        tt_check_memory(tt_map_set(&facts->children, child, 1));
}

void tt_pool_remove(tt_scope *scope, tt_handle_type type, uint64_t pool, uint64_t child)
{
    pool_facts *facts = facts_of(scope, type, pool);
    if (facts)
        tt_map_remove(&facts->children, child);
}

void tt_pool_empty(tt_scope *scope, tt_handle_type type, uint64_t pool)
{
    pool_facts *facts = facts_of(scope, type, pool);
    if (facts)
        retire_children(scope, facts);
}
