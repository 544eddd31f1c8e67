/*
 * kindlist.h
 *	  The kinds of node in a typed query: QUERY_KIND(kind, name, use of the flow).
 *
 * p is args[0]; typed.h explains the other terms. There is no include guard: the
 * includer defines QUERY_KIND.
 */

/* clang-format off */
QUERY_KIND(QUERY_HERE, "here", PASSES_FLOW)
QUERY_KIND(QUERY_HOME, "home", PASSES_FLOW)

/* missing, of any type */
QUERY_KIND(QUERY_NULL, "null", PASSES_FLOW)

/* type->class */
QUERY_KIND(QUERY_CLASS, "class", PASSES_FLOW)

/* column "index" of the input entity */
QUERY_KIND(QUERY_COLUMN, "column", PASSES_FLOW)

/* field "index" of the input record or, if that is negative, what any input keeps */
QUERY_KIND(QUERY_FIELD, "field", PASSES_FLOW)

/* link */
QUERY_KIND(QUERY_LINK, "link", PASSES_FLOW)

/* argument "index" of the enclosing QUERY_GIVEN that has the same "binder" */
QUERY_KIND(QUERY_PARAMETER, "parameter", PASSES_FLOW)

/* p, then args[1] per value */
QUERY_KIND(QUERY_COMPOSE, "compose", PASSES_FLOW)

/*
 * template; with no args, a constant or a bound value. In this kind and the next three, at most
 * one of args is plural (for QUERY_IN, only p counts).
 */
QUERY_KIND(QUERY_SCALAR, "scalar", PASSES_FLOW)

/* template, a FuncExpr that returns a set or has OUT parameters */
QUERY_KIND(QUERY_SET_FUNCTION, "set function", PASSES_FLOW)

/* two entities of one class, or two records of one type, are equal */
QUERY_KIND(QUERY_SAME, "same", PASSES_FLOW)

/*
 * p is among args[1]. For scalars both have been coerced to suit "opno"; for entities and
 * records it is InvalidOid. An array is searched as QUERY_SET_FUNCTION of unnest(anyarray).
 */
QUERY_KIND(QUERY_IN, "in", PASSES_FLOW)

/* aggregate, over the outputs of p; other args are not plural */
QUERY_KIND(QUERY_AGGREGATE, "aggregate", PASSES_FLOW)

/* p, and a boolean args[1] per value */
QUERY_KIND(QUERY_FILTER, "filter", PASSES_FLOW)

/* p, by keys per value; there is at least one, perhaps QUERY_HERE */
QUERY_KIND(QUERY_SORT, "sort", PASSES_FLOW)

QUERY_KIND(QUERY_REVERSE, "reverse", PASSES_FLOW)

/* p, and a bigint args[1] that is not plural */
QUERY_KIND(QUERY_TAKE, "take", PASSES_FLOW)

/* likewise */
QUERY_KIND(QUERY_SKIP, "skip", PASSES_FLOW)

QUERY_KIND(QUERY_FIRST, "first", PASSES_FLOW)

/* p, then one query per value for each of type->fields */
QUERY_KIND(QUERY_SELECT, "select", PASSES_FLOW)

/* p, whose values also keep args[1] per value, as the last of type->kept */
QUERY_KIND(QUERY_LET, "let", PASSES_FLOW)

QUERY_KIND(QUERY_UNIQUE, "unique", PASSES_FLOW)

/* the distinct values of p that are among args[1], or are not; args are as for QUERY_APPEND */
QUERY_KIND(QUERY_INTERSECT, "intersect", PASSES_FLOW)
QUERY_KIND(QUERY_EXCEPT, "except", PASSES_FLOW)

/* p, by keys per value; the fields are the keys, then the members; see also "kept" */
QUERY_KIND(QUERY_GROUP, "group", PASSES_FLOW)

/* p, framed, from the input's type to itself */
QUERY_KIND(QUERY_CONNECT, "connect", HIDES_FLOW)

/* p, where args[1], ... are parameters; each may read those before it */
QUERY_KIND(QUERY_GIVEN, "given", PASSES_FLOW)

/* the "span" of the input flow whose keys equal the current ones */
QUERY_KIND(QUERY_FLOW, "flow", READS_FLOW)

/* likewise, the nearest one in SPAN_BEFORE or SPAN_AFTER but the current */
QUERY_KIND(QUERY_NEIGHBOUR, "neighbour", READS_FLOW)

/* "rank" by keys, less the first "index", which divide the flow; args has the count of ntile */
QUERY_KIND(QUERY_RANK, "rank", READS_FLOW)

QUERY_KIND(QUERY_FRAME, "frame", HIDES_FLOW)

/* a boolean p that is not plural, and two branches; either may be QUERY_NULL */
QUERY_KIND(QUERY_IF, "if", PASSES_FLOW)

/*
 * any number of args. They have the node's type, as have the branches of QUERY_IF, except that a
 * record's fields may have a lower cardinality, and a stored record may stand for a built one.
 */
QUERY_KIND(QUERY_APPEND, "append", PASSES_FLOW)
/* clang-format on */
