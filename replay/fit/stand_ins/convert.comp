#version 450
// Converts tightly packed texels between a format and its stand-in. Each is named by its bits of depth, or else `to` is
// 0 and `from` is the width of red and blue, which change places.
layout(local_size_x = 64) in;
layout(constant_id = 0) const uint from = 32u;
layout(constant_id = 1) const uint to = 32u;
layout(binding = 0) readonly buffer Source { uint source[]; };
layout(binding = 1) writeonly buffer Destination { uint destination[]; };

float depth_at(uint texel)
{
    if (from == 16u)
        return unpackUnorm2x16(source[texel / 2u])[texel % 2u];
    return from == 24u ? float(source[texel] & 0xFFFFFFu) / 16777215.0 : uintBitsToFloat(source[texel]);
}

uint converted(uint word)
{
    if (to == 16u)
        return packUnorm2x16(vec2(depth_at(2u * word), depth_at(2u * word + 1u)));
    if (to == 24u)
        return uint(round(clamp(depth_at(word), 0.0, 1.0) * 16777215.0));
    if (to == 32u)
        return floatBitsToUint(depth_at(word));
    uint low = from == 5u ? 0x001F001Fu : (1u << from) - 1u, shift = from == 5u ? 11u : 2u * from, bits = source[word];
    return (bits & ~(low | low << shift)) | (bits & low) << shift | (bits >> shift & low);
}

void main()
{
    for (uint word = gl_GlobalInvocationID.x; word < destination.length(); word += gl_NumWorkGroups.x * 64u)
        destination[word] = converted(word);
}
