#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_query : require
#include "rays.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

void main()
{
    rayQueryEXT query;
    vec3 origin = origin_at(gl_GlobalInvocationID.xy), rgb = vec3(0.1, 0.2, tint);
#ifdef BY_ADDRESS
    rayQueryInitializeEXT(query, accelerationStructureEXT(world_address), 0, 0xFF, origin, 0.0, vec3(0, 0, 1), 9.0);
#else
    rayQueryInitializeEXT(query, world, 0, 0xFF, origin, 0.0, vec3(0, 0, 1), 9.0);
#endif
    while (rayQueryProceedEXT(query))
        if (rayQueryGetIntersectionTypeEXT(query, false) == gl_RayQueryCandidateIntersectionAABBEXT)
            rayQueryGenerateIntersectionEXT(query, 1.9);
    uint type = rayQueryGetIntersectionTypeEXT(query, true);
    if (type == gl_RayQueryCommittedIntersectionTriangleEXT)
        rgb.xy = rayQueryGetIntersectionBarycentricsEXT(query, true);
    if (type != gl_RayQueryCommittedIntersectionNoneEXT)
        rgb.z = 1.0 - 0.25 * float(rayQueryGetIntersectionInstanceCustomIndexEXT(query, true));
    imageStore(picture, ivec2(gl_GlobalInvocationID.xy), vec4(rgb, 1.0));
}
