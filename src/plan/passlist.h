/*
 * passlist.h
 *	  The planner's passes, in the order in which they run. README.md says why it is this one.
 *
 * A row is PASS(id, name, function, optional). One without a function is a choice
 * that a pass makes, by asking pass_is_on(). An optional pass only
 * makes the query faster; test/passes.sql has a case for each.
 *
 * There is no include guard: the includer defines PASS.
 */

/* clang-format off */
PASS(PASS_WEIGH_COSTS,          "weigh_costs",          NULL,                true)
PASS(PASS_EXPECT_CACHED_PAGES,  "expect_cached_pages",  NULL,                true)
PASS(PASS_LOWER,                "lower",                lower_query,         false)
PASS(PASS_LIFT_GIVENS, "lift_givens", NULL, true)
PASS(PASS_KEYS_FOR_ROWS,        "keys_for_rows",        NULL,                true)
PASS(PASS_AGGREGATE_MEMBERS,    "aggregate_members",    NULL,                true)
PASS(PASS_DISTINCT_MEMBERS,     "distinct_members",     NULL,                true)
PASS(PASS_SHARE_SCANS,          "share_scans",          NULL,                true)
PASS(PASS_WIDEN_SCANS,          "widen_scans",          NULL,                true)
PASS(PASS_EXTREMES_FOR_FIRSTS,  "extremes_for_firsts",  NULL,                true)
PASS(PASS_TWO_STEP_FOLDS,       "two_step_folds",       NULL,                true)
PASS(PASS_FLOW_WINDOWS,         "flow_windows",         NULL,                true)
PASS(PASS_RANGE_FRAMES,         "range_frames",         NULL,                true)
PASS(PASS_FIRST_SIGHTINGS,      "first_sightings",      NULL,                true)
PASS(PASS_GROUP_BY_JOINED_KEYS, "group_by_joined_keys", NULL,                true)
PASS(PASS_CARRY_KEY_COLUMNS,    "carry_key_columns",    NULL,                true)
PASS(PASS_CARRY_WALKED_COLUMNS, "carry_walked_columns", NULL,                true)
PASS(PASS_STOP_WALKS_AT_START,  "stop_walks_at_start",  NULL,                true)
PASS(PASS_START_WALKS_AT_INPUT, "start_walks_at_input", NULL,                true)
PASS(PASS_SEARCH_BACKWARD,      "search_backward",      NULL,                true)
PASS(PASS_MEASURE_FROM_ROOTS,   "measure_from_roots",   NULL,                true)
PASS(PASS_CARRY_BRANCH_KEYS,    "carry_branch_keys",    NULL,                true)
PASS(PASS_COUNT_ELEMENTS,       "count_elements",       NULL,                true)
PASS(PASS_UNIONS_FOR_ORS,       "unions_for_ors",       NULL,                true)
PASS(PASS_PARENTS_FOR_GROUPS,   "parents_for_groups",   NULL,                true)
PASS(PASS_PRUNE,                "prune",                prune_plan,          false)
PASS(PASS_NUMBER_CHAINS,        "number_chains",        number_chains,       false)
PASS(PASS_COUNTS_TO_SEARCHES,   "counts_to_searches",   counts_to_searches,  true)
PASS(PASS_DROP_IDLE_PARENTS,    "drop_idle_parents",    drop_idle_parents,   true)
PASS(PASS_SEARCH_ARRAYS,        "search_arrays",        search_arrays,       true)
PASS(PASS_BOUND_KEYSETS,        "bound_keysets",        bound_keysets,       true)
PASS(PASS_SINK_FETCHES,         "sink_fetches",         sink_fetches,        true)
PASS(PASS_SINK_FILTERS,         "sink_filters",         sink_filters,        true)
PASS(PASS_SINK_LIMITS,          "sink_limits",          sink_limits,         true)
PASS(PASS_SINK_SUBQUERIES,      "sink_subqueries",      sink_subqueries,     true)
PASS(PASS_UNNEST,               "unnest",               unnest_plan,         false)
PASS(PASS_PULL_UP,              "pull_up",              NULL,                true)
PASS(PASS_PUSH_DOWN,            "push_down",            NULL,                true)
PASS(PASS_REMEMBER_RESULTS,     "remember_results",     NULL,                true)
PASS(PASS_PROBE_FOR_ROWS,       "probe_for_rows",       NULL,                true)
PASS(PASS_SINK_FILTERS_AGAIN,   "sink_filters_again",   sink_filters,        true)
PASS(PASS_LIMIT_BRANCHES,       "limit_branches",       limit_branches,      true)
PASS(PASS_TRUST_TESTED_KEYS,    "trust_tested_keys",    trust_tested_keys,   true)
PASS(PASS_SPLIT_MISSING_KEYS,   "split_missing_keys",   split_missing_keys,  true)
PASS(PASS_TAKE_WITH_TIES,       "take_with_ties",       take_with_ties,      true)
PASS(PASS_REJECT_DEFAULTS,      "reject_defaults",      reject_defaults,     true)
PASS(PASS_JOIN_ROOT_CONSTANTS,  "join_root_constants",  join_root_constants, true)
PASS(PASS_SPLIT_DISTINCT,       "split_distinct",       split_distincts,     true)
PASS(PASS_WINDOWS_TO_JOINS,     "windows_to_joins",     windows_to_joins,    true)
PASS(PASS_PACK_SORT_KEYS,       "pack_sort_keys",       pack_sort_keys,      true)
PASS(PASS_PRUNE_AGAIN,          "prune_again",          prune_if_changed,    false)
/* clang-format on */
