#version 450

layout(triangles) in;
layout(location = 0) out vec2 place;

void main()
{
    place = gl_TessCoord.xy;
    gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
    gl_Position.x += gl_TessCoord.x * gl_TessCoord.z * 0.7;
}
