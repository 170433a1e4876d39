/* The scripts of tools/check, and the harness itself, can fail. */
#include "tests/suites/harness.h"

#define EXPECTED_SKIPS "'" SOURCE_DIR "/tests/expected-skips' skips"

TEST(a_skip_needs_a_cause_on_this_system)
{
    need_program("dpkg-query", "dpkg");
    MUST_RUN("echo 'a/b: it (no-such-package) is not installed' >skips; " EXPECTED_SKIPS);
    MUST_RUN("echo 'android/b: the sanitizers add functions' >skips; " EXPECTED_SKIPS " --sanitized");
    const char *const unexpected[] = {"android/b: the sanitizers add functions", "a/b: it (dpkg) is not installed",
                                      "turning/shader_on_lavapipe/geometry: this GPU lacks geometry shaders"};
    for (size_t i = 0; i < TT_COUNT(unexpected); i++)
        ASSERT_HAS(EXPECT(1, "echo '%s' >skips; " EXPECTED_SKIPS, unexpected[i]).err, unexpected[i]);
}
