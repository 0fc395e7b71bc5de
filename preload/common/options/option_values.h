/* The parsers for each type of option value. See option_row.parse. */
#pragma once

#include <stdbool.h>

typedef bool option_parser(const char **value, void *field);

option_parser parse_allocator, parse_patterns, parse_switch, parse_warmup, parse_count,
    parse_on_error, parse_input_path, parse_output_path, parse_guard, parse_size, parse_fail_at,
    parse_realtime, parse_forbid, parse_stacks, parse_time, parse_start;
