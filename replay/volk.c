/* volk comes as source, to be compiled once into the program that uses it. */
#define VOLK_IMPLEMENTATION
#include <volk.h>
