#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
// Copies records that hold what only the recorded GPU understood, and puts this GPU's values in. See remap.h.

layout(local_size_x = 64) in;
layout(constant_id = 0) const uint table_low = 0;
layout(constant_id = 1) const uint table_high = 0;

layout(buffer_reference, buffer_reference_align = 16) readonly buffer Rows { uvec4 rows[]; };
layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint words[]; };

const uint FIRST_JOB_ROW = 16, ROWS_IN_A_JOB = 3;
const uint INSTANCES = 0, INSTANCE_POINTERS = 1, SHADER_RECORDS = 2;
const uint BUFFERS = 0, STRUCTURES = 1;
const uint HANDLE_WORDS = 8, REFERENCE_WORD = 14;

uvec4 row(uint index)
{
    return Rows(uvec2(table_low, table_high)).rows[index];
}

uvec2 sum(uvec2 a, uvec2 b)
{
    uint carry, low = uaddCarry(a.x, b.x, carry);
    return uvec2(low, a.y + b.y + carry);
}

Words record_at(uvec2 start, uint index, uint stride)
{
    uvec2 offset;
    umulExtended(index, stride, offset.y, offset.x);
    return Words(sum(start, offset));
}

uvec4 range_with(uint kind, uvec2 address)
{
    uint list = row(0)[kind], first = list + 1;
    for (uint count = row(list).x; count > 1; count -= count / 2) {
        uvec4 middle = row(first + count / 2);
        if (middle.y == address.y ? middle.x <= address.x : middle.y < address.y)
            first += count / 2;
    }
    return row(first);
}

// A reference to no structure makes the instance inactive.
void map_reference(Words from, Words to)
{
    uvec2 reference = uvec2(from.words[REFERENCE_WORD], from.words[REFERENCE_WORD + 1]);
    uvec4 range = range_with(STRUCTURES, reference);
    reference = range.xy == reference ? sum(reference, range.zw) : uvec2(0);
    to.words[REFERENCE_WORD] = reference.x;
    to.words[REFERENCE_WORD + 1] = reference.y;
}

// `groups` has each group's recorded handle, and then this GPU's. Any other handle becomes the null one.
void map_handle(Words from, Words to, Words groups, uint group_count)
{
    uint group = 0;
    for (uint word = 0; group < group_count && word < HANDLE_WORDS;) {
        bool agrees = groups.words[2 * HANDLE_WORDS * group + word] == from.words[word];
        word = agrees ? word + 1 : 0;
        group += agrees ? 0 : 1;
    }
    for (uint word = 0; word < HANDLE_WORDS; word++)
        to.words[word] = group < group_count ? groups.words[(2 * group + 1) * HANDLE_WORDS + word] : 0;
}

void main()
{
    uint job = FIRST_JOB_ROW + ROWS_IN_A_JOB * gl_WorkGroupID.y;
    uvec4 places = row(job), sizes = row(job + 1), rest = row(job + 2);
    uint count = sizes.x, source_stride = sizes.y, stride = sizes.z, last_size = sizes.w, kind = rest.w;
    for (uint i = gl_GlobalInvocationID.x; i < count; i += gl_NumWorkGroups.x * gl_WorkGroupSize.x) {
        Words from = record_at(places.xy, i, source_stride), to = record_at(places.zw, i, stride);
        if (kind == INSTANCE_POINTERS) {
            uvec2 pointer = uvec2(from.words[0], from.words[1]);
            from = Words(sum(pointer, range_with(BUFFERS, pointer).zw));
        }
        uint size = i + 1 == count ? last_size : kind == SHADER_RECORDS ? source_stride : stride;
        for (uint word = 0; word < size / 4; word++)
            to.words[word] = from.words[word];
        if (kind != SHADER_RECORDS)
            map_reference(from, to);
        else if (size >= 4 * HANDLE_WORDS)
            map_handle(from, to, Words(rest.xy), rest.z);
    }
}
