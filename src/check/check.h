/*
 * check.h
 *	  Syntax tree to typed query. Every compile error but a syntax error is raised here.
 */
#ifndef RABBIT_CHECK_H
#define RABBIT_CHECK_H

#include "catalog/reads.h"
#include "nodes/params.h"
#include "utils/jsonb.h"

#include "check/typed.h"
#include "syntax/syntax.h"

/* A query and what its parameters come from. */
typedef struct RabbitSource
{
	const char *text;
	Jsonb *params;		/* a JSON object, or NULL */
	Oid function;		/* or the Rabbit function whose body the text is */
	Oid *arg_types;		/* its input arguments' types, if a call has resolved polymorphic ones */
	List *doubts;		/* Constraints that are not to be relied on */
	bool quiet;			/* its slips have been warned of before */
	bool fixed_amounts; /* integers and intervals among the JSON parameters become constants */
} RabbitSource;

typedef struct CheckedQuery
{
	TypedQuery *query; /* its input is Void: a function's row argument is composed in front */
	char *name;		   /* what the query would be called as a field */

	/*
	 * The types of $1, $2, ... in the SQL. For a function these are its input arguments; for JSON
	 * parameters, bind_parameters() supplies the values.
	 */
	int nparams;
	Oid *param_types;
	List *param_slots;

	CatalogReads *reads;
} CheckedQuery;

/* With "literal_params", JSON parameters become constants and nparams is 0. */
extern CheckedQuery *check_query(const RabbitSource *source, SyntaxNode *syntax,
								 bool literal_params);

/* A name in scope after a query. */
typedef struct ScopeEntry
{
	char *name;
	char *type;
	QueryCardinality cardinality;
	char *source;
} ScopeEntry;

extern List *describe_scope(const RabbitSource *source, SyntaxNode *syntax);

/* Whether it is json, jsonb or a domain over one. */
extern bool is_json_type(Oid typid);

/* Two parameter objects with the same signature compile any query alike. Refuses a non-object. */
extern char *parameter_signature(Jsonb *params);

/* The values for a query that was checked under the same signature. */
extern ParamListInfo bind_parameters(const CheckedQuery *checked, const RabbitSource *source);

/* $number */
extern Param *bound_value(int number, Oid typid);

/* Whether one of those values, such as "today", would be another if it were bound later. */
extern bool parameters_depend_on_clock(const CheckedQuery *checked, Jsonb *params);

/* Whether the result of an aggregate can depend on the order of its input. */
extern bool aggregate_order_matters(Oid funcid);

/* As the paper writes it: Seq{<name: text, top: Opt{integer}>}. */
extern char *format_value_type(const ValueType *type, QueryCardinality cardinality);

extern char *typed_query_to_string(const TypedQuery *query);

#endif /* RABBIT_CHECK_H */
