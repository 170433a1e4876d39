#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(binding = 0) uniform accelerationStructureEXT world;
layout(binding = 1, rgba8) writeonly uniform image2D picture;
layout(push_constant) uniform Constants { uvec2 world_address; float tint; };

vec3 origin_at(uvec2 pixel)
{
    return vec3((vec2(pixel) + 0.5) / vec2(48.0, 32.0) - 1.0, -1.0);
}
