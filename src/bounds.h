/*
 * bounds.h
 *	  The stated limits. Passing one is an error of class 54.
 */
#ifndef RABBIT_BOUNDS_H
#define RABBIT_BOUNDS_H

/* Bytes of query text. */
#define MAX_QUERY_BYTES (1024 * 1024)

/* Height of the syntax tree: each bracket, call and pipeline step is a level. */
#define MAX_QUERY_DEPTH 1000

/* Nodes of the typed query, counting an alias or a function at each use. */
#define MAX_QUERY_NODES 100000

/* Aliases of one value, and parameters of the enclosing givens. */
#define MAX_DEFINITIONS 2000

/* Operators and columns of the relational plan. */
#define MAX_PLAN_OPERATORS 10000
#define MAX_PLAN_COLUMNS 500000

/* Bytes of generated SQL. */
#define MAX_SQL_BYTES (16 * 1024 * 1024)

#endif /* RABBIT_BOUNDS_H */
