#version 450

layout(local_size_x = 8, local_size_y = 8) in;

#ifdef PAINT
layout(binding = 2, rgba8) writeonly uniform image2D picture;
#else
layout(binding = 1) buffer Data { uint words[]; };
#endif

void main()
{
#ifdef PAINT
    imageStore(picture, ivec2(gl_GlobalInvocationID.xy), vec4(vec2(gl_GlobalInvocationID.xy) / vec2(96.0, 128.0), 0.5, 1.0));
#else
    words[gl_LocalInvocationIndex] += gl_LocalInvocationIndex + 1u;
#endif
}
