/* A short, seeded run of each fuzz target. tests/slow/fuzz has the long, guided ones. */
#include "tests/suites/harness.h"

#define FUZZERS "'" BUILD_DIR "/tests/fuzzers'"

static const struct {
    const char *name;
    size_t mutations;
} targets[] = {{"container", 800}, {"decoder", 10000}, {"spirv", 10000}, {"textures", 2000}, {"replay", 1500}};

TEST_EACH(mutations_are_survived, targets)
{
    static const char *const scenes[] = {"secondaries", "libraries",     "feedback",         "derivatives",
                                         "read_back",   "sampled_depth", "dynamic_rendering"};
    for (size_t i = 0; i < TT_COUNT(scenes); i++) {
        record(null_driver(""), scenes[i], "");
        MUST_RUN("mv trace.ttr %s.ttr", scenes[i]);
    }
    MUST_RUN(FUZZERS "/fuzz_seeds seeds *.ttr '" SOURCE_DIR "'/tests/traces/*.ttr");
    size_t good_seeds, seeds, good_mutations, mutations;
    const char *name = targets[_i].name;
    outcome ran = MUST_RUN(FUZZERS "/fuzz_%s %zu seeds/%s/*", name, targets[_i].mutations, name);
    ck_assert_int_eq(
        sscanf(ran.out, "accepted %zu of %zu seeds and %zu of %zu", &good_seeds, &seeds, &good_mutations, &mutations),
        4);
    /* Mutations that were all refused, or none, would have tried little. */
    ck_assert_uint_gt(good_seeds, seeds / 2);
    ck_assert_uint_gt(good_mutations, mutations / 20);
    ck_assert_uint_lt(good_mutations, mutations);
}

static const struct {
    const char *name;
} newer_scenes[] = {{"linked_list"}, {"compacted_structure"}, {"ray_pipeline"}, {"host_copies_of_images"}};

/* A seed that the audited driver cannot replay would hide its records from the fuzzer. */
TEST_EACH(the_replay_reaches, newer_scenes)
{
    record(new_lavapipe(), newer_scenes[_i].name, "");
    size_t good_seeds, seeds, good_mutations;
    outcome ran = MUST_RUN(FUZZERS "/fuzz_seeds seeds trace.ttr && " FUZZERS "/fuzz_replay 200 seeds/replay/*");
    ck_assert_int_eq(sscanf(ran.out, "accepted %zu of %zu seeds and %zu", &good_seeds, &seeds, &good_mutations), 3);
    ck_assert_uint_gt(good_seeds, 0);
    ck_assert_uint_gt(good_mutations, 0);
}
